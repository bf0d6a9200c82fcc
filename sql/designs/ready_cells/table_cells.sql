-- One row per site, definition, stratum, age band and period of a ready table.
-- Person-years are summed exactly, and days are rounded from them.
--
-- when: ready_cells and not fractional_events
-- replaces: cells
-- stored: always
-- factors: named
SELECT
    site,
    definition,
    sex,
    stratum,
    age,
    period,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(round(CAST(sum(person_years) AS DECIMAL(24, 9)) * 365.25) AS BIGINT) AS person_days,
    CAST(sum(person_years) AS DOUBLE) AS person_years
FROM table_rows
WHERE excluded IS NULL
GROUP BY site, definition, sex, stratum, age, period
HAVING sum(person_years) > 0 OR sum(events) > 0
