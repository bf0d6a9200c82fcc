-- One row per site, definition, stratum, age band and year, with its number of tumours.
-- They are events, unless the row gives a reason why they are `excluded`.
--
-- when: register
-- stored: always
WITH placed AS (
    SELECT
        o.site,
        o.definition,
        o.sex,
        o.stratum,
        CASE WHEN o.age > s.top_age THEN s.top_age ELSE o.age END AS completed_years,
        CAST(year(o.diagnosis_date) AS INTEGER) AS year,
        o.excluded
    FROM outcomes AS o
    CROSS JOIN study AS s
)

SELECT p.site, p.definition, p.sex, p.stratum, a.age, p.year, p.excluded, count(*) AS tumours
FROM placed AS p
LEFT JOIN age_bands AS a ON p.completed_years = a.completed_years
GROUP BY p.site, p.definition, p.sex, p.stratum, a.age, p.year, p.excluded
