-- One row per year of the study, stratum and age: the mean of the register's counts on
-- 31 December of that year and of the year before. Everyone has had their birthday by then.
WITH spans AS (
    SELECT
        t.sex,
        t.stratum,
        CAST(year(t.birth_date) AS INTEGER) AS birth_year,
        CAST(year(greatest(t.present_from, s.previous_year_end)) AS INTEGER) AS first_count,
        CAST(year(least(t.present_to, s.last_year_end) + 1) AS INTEGER) - 1 AS last_count
    FROM stays AS t
    CROSS JOIN study AS s
    WHERE t.present_from <= s.last_year_end AND t.present_to >= s.previous_year_end
),

cohorts AS (
    SELECT sex, stratum, birth_year, first_count, last_count, count(*) AS persons
    FROM spans
    GROUP BY sex, stratum, birth_year, first_count, last_count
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
INNER JOIN year_ends AS y ON y.counted_in BETWEEN c.first_count AND c.last_count
GROUP BY y.year, c.sex, c.stratum, y.counted_in - c.birth_year
