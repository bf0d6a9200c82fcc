-- One row per site, definition, stratum and period of a ready table: its cases of known and of
-- unknown age. Cases outside the study's ages count as known.
--
-- when: ready_cells
-- replaces: unknown_ages
-- factors: named
SELECT
    site,
    definition,
    sex,
    stratum,
    period,
    CAST(sum(CASE WHEN excluded = 'unknown_age' THEN 0 ELSE events END) AS DOUBLE) AS known_age,
    CAST(sum(CASE WHEN excluded = 'unknown_age' THEN events ELSE 0 END) AS DOUBLE) AS unknown_age
FROM table_rows
WHERE excluded IS NULL OR excluded IN ('unknown_age', 'below_lowest_age', 'above_max_age')
GROUP BY site, definition, sex, stratum, period
