-- One row per site, definition, stratum, age band and period of a ready table whose events are not
-- all whole, as when deaths of unknown age have been shared out. The flow table rounds them.
SELECT
    site,
    definition,
    sex,
    stratum,
    age,
    period,
    CAST(sum(events) AS DOUBLE) AS events,
    CAST(round(CAST(sum(person_years) AS DECIMAL(24, 9)) * 365.25) AS BIGINT) AS person_days,
    CAST(sum(person_years) AS DOUBLE) AS person_years
FROM table_rows
WHERE excluded IS NULL
GROUP BY site, definition, sex, stratum, age, period
HAVING sum(person_years) > 0 OR sum(events) > 0
