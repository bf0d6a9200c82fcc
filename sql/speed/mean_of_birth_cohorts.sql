-- One row per year of the study, stratum and age: the mean of the register's counts on
-- 31 December of that year and of the year before.
--
-- Those who are born, arrive and leave in the same years are first counted together.
--
-- when: persons and fast and not population_table
-- replaces: mean_population
-- stored: always
WITH spans AS (
    SELECT
        t.sex,
        t.stratum,
        t.headcount,
        CAST(year(t.birth_date) AS INTEGER) AS birth_year,
        CAST(year(
            CASE WHEN t.present_from > s.previous_year_end THEN t.present_from END
        ) AS INTEGER) AS arrives_in,
        CAST(year(
            CASE WHEN t.present_to < s.last_year_end THEN t.present_to + 1 END
        ) AS INTEGER) AS gone_in
    FROM eligible_residence AS t
    CROSS JOIN study AS s
    WHERE t.present_from <= s.last_year_end AND coalesce(t.present_to >= s.previous_year_end, TRUE)
),

cohorts AS (
    SELECT sex, stratum, birth_year, arrives_in, gone_in, sum(headcount) AS persons
    FROM spans
    GROUP BY sex, stratum, birth_year, arrives_in, gone_in
),

year_ends AS (
    SELECT y.year, y.year - b.back AS counted_in
    FROM years AS y
    CROSS JOIN (VALUES (0), (1)) AS b (back)
)

SELECT
    y.year,
    c.sex,
    c.stratum,
    y.counted_in - c.birth_year AS age,
    CAST(CAST(sum(c.persons) AS BIGINT) * 0.5 AS DECIMAL(18, 6)) AS population
FROM cohorts AS c
INNER JOIN year_ends AS y
    ON coalesce(c.arrives_in <= y.counted_in, TRUE) AND coalesce(c.gone_in > y.counted_in, TRUE)
GROUP BY y.year, c.sex, c.stratum, y.counted_in - c.birth_year
