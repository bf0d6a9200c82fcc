-- One row per pair of the linear model's variables, with the sum of their products over subjects.
--
-- They are 0 the constant, 1 and 2 the exposures, 3 their product, 4 the covariate, 5 the disease,
-- and 6, which is 1 for a subject with neither exposure.
-- Sums are exact decimals, so that they do not depend on the order of the rows.
--
-- when: subjects and measures
WITH subjects AS (
    SELECT
        t.measure_1,
        t.measure_2,
        t.measure_3,
        s.disease,
        CASE WHEN t.measure_1 = 0 AND t.measure_2 = 0 THEN 1 ELSE 0 END AS unexposed,
        CASE s.disease WHEN 1 THEN t.cases ELSE t.controls END AS weight
    FROM input_subjects AS t
    CROSS JOIN (VALUES (0), (1)) AS s (disease)
    WHERE t.left_out IS NULL AND t.measure_1 + t.measure_2 + t.measure_3 IS NOT NULL
),

variables AS (
    SELECT v.n FROM (VALUES (0), (1), (2), (3), (4), (5), (6)) AS v (n)
)

SELECT
    a.n AS first_variable,
    b.n AS second_variable,
    CAST(sum(CAST(
        t.weight
        * CASE a.n
            WHEN 0 THEN 1
            WHEN 1 THEN t.measure_1
            WHEN 2 THEN t.measure_2
            WHEN 3 THEN t.measure_1 * t.measure_2
            WHEN 4 THEN t.measure_3
            WHEN 5 THEN t.disease
            ELSE t.unexposed
        END
        * CASE b.n
            WHEN 0 THEN 1
            WHEN 1 THEN t.measure_1
            WHEN 2 THEN t.measure_2
            WHEN 3 THEN t.measure_1 * t.measure_2
            WHEN 4 THEN t.measure_3
            WHEN 5 THEN t.disease
            ELSE t.unexposed
        END AS DECIMAL(38, 15)
    )) AS DOUBLE) AS total
FROM subjects AS t
CROSS JOIN variables AS a
INNER JOIN variables AS b ON a.n <= b.n
WHERE t.weight > 0
GROUP BY a.n, b.n
