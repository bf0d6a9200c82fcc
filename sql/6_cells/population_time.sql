-- One row per year, stratum and age band: the person-years of the `aggregate` definition.
-- A year that the study covers in part counts by its share of days.
--
-- when: register and aggregate
-- stored: always
WITH ages AS (
    SELECT
        p.year,
        y.period,
        p.sex,
        p.stratum,
        least(p.age, s.top_age) AS completed_years,
        CASE
            WHEN p.age < s.min_age THEN 'below_lowest_age'
            WHEN p.age > s.max_age THEN 'above_max_age'
        END AS excluded,
        CAST(p.population AS DECIMAL(24, 6)) * y.share AS person_years
    FROM mean_population AS p
    INNER JOIN years AS y ON p.year = y.year
    CROSS JOIN study AS s
)

SELECT
    p.year,
    p.period,
    p.sex,
    p.stratum,
    a.age,
    p.excluded,
    CAST(sum(p.person_years) AS DECIMAL(24, 9)) AS person_years
FROM ages AS p
LEFT JOIN age_bands AS a ON p.completed_years = a.completed_years
GROUP BY p.year, p.period, p.sex, p.stratum, a.age, p.excluded
