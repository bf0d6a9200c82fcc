-- One row per site, definition, stratum, age band and period, with its events and person-time.
--
-- A site of one sex has cells for that sex only. A year is 365.25 days. Under `aggregate` it is the
-- person-years that are exact, and the days are rounded from them.
--
-- when: register
-- replaced: by designs/ready_cells/table_cells, designs/ready_cells/fractional_table_cells,
--   designs/subjects/subject_cells
-- stored: always
-- factors: named
-- grouping: allowed
WITH parts (site, definition, sex, stratum, age, period, events, days, population_years) AS (
    SELECT site, definition, sex, stratum, age, period, 0, days, CAST(0 AS DECIMAL(24, 9))
    FROM days_at_risk
    UNION ALL
    SELECT s.site, d.definition, p.sex, p.stratum, p.age, p.period, 0, 0, p.person_years
    FROM population_time AS p
    INNER JOIN sites AS s ON coalesce(s.sex, p.sex) = p.sex
    CROSS JOIN definitions AS d
    WHERE d.is_aggregate AND p.excluded IS NULL
    UNION ALL
    SELECT e.site, e.definition, e.sex, e.stratum, e.age, y.period, e.tumours, 0, 0
    FROM event_counts AS e
    INNER JOIN years AS y ON e.year = y.year
    WHERE e.excluded IS NULL
)

SELECT
    site, definition, sex, stratum, age, period,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(sum(days) + round(sum(population_years) * 365.25) AS BIGINT) AS person_days,
    CAST(sum(days) AS DOUBLE) / 365.25 + CAST(sum(population_years) AS DOUBLE) AS person_years
FROM parts
GROUP BY site, definition, sex, stratum, age, period
HAVING sum(days) <> 0 OR sum(population_years) > 0 OR sum(events) > 0
