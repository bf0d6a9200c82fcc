-- One row per site and reason, with the days of the mean population that it removes under
-- `aggregate`. The whole mean population is entered under `input`, with a minus sign.
--
-- when: register and aggregate
WITH totals AS (
    SELECT sex, excluded, sum(person_years) AS person_years
    FROM population_time
    GROUP BY sex, excluded
),

removed (site, reason, person_years) AS (
    SELECT s.site, 'input', -t.person_years
    FROM totals AS t CROSS JOIN sites AS s
    UNION ALL
    SELECT s.site, coalesce(t.excluded, 'other_sex'), t.person_years
    FROM totals AS t
    INNER JOIN sites AS s ON t.excluded IS NOT NULL OR t.sex <> s.sex
)

SELECT site, reason, round(CAST(sum(person_years) AS DECIMAL(24, 9)) * 365.25) AS days
FROM removed
GROUP BY site, reason
