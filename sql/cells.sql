-- One row per site, definition, stratum, age band and period, with its events and person-time.
-- A site's days are everyone's, less the time that the definition stops. A site of one sex has
-- cells for that sex only. Under `aggregate`, person-years are exact and days are rounded.
WITH parts AS (
    SELECT
        s.site,
        d.definition,
        t.sex,
        t.stratum,
        t.age,
        t.period,
        0 AS events,
        t.days,
        CAST(0 AS DECIMAL(24, 9)) AS population_years
    FROM accrued_days AS t
    INNER JOIN definitions AS d ON coalesce(t.definition, d.definition) = d.definition
    INNER JOIN sites AS s ON coalesce(t.site, s.site) = s.site AND coalesce(s.sex, t.sex) = t.sex
    WHERE NOT d.is_aggregate
    UNION ALL
    SELECT
        s.site,
        d.definition,
        p.sex,
        p.stratum,
        p.age,
        p.period,
        0 AS events,
        0 AS days,
        p.person_years AS population_years
    FROM population_time AS p
    INNER JOIN sites AS s ON coalesce(s.sex, p.sex) = p.sex
    CROSS JOIN definitions AS d
    WHERE d.is_aggregate AND p.excluded IS NULL
    UNION ALL
    SELECT
        e.site,
        e.definition,
        e.sex,
        e.stratum,
        e.age,
        y.period,
        e.tumours AS events,
        0 AS days,
        CAST(0 AS DECIMAL(24, 9)) AS population_years
    FROM event_counts AS e
    INNER JOIN years AS y ON e.year = y.year
    WHERE e.excluded IS NULL
)

SELECT
    site,
    definition,
    sex,
    stratum,
    age,
    period,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(sum(days) + round(sum(population_years) * 365.25) AS BIGINT) AS person_days,
    CAST(sum(days) AS DOUBLE) / 365.25 + CAST(sum(population_years) AS DOUBLE) AS person_years
FROM parts
GROUP BY site, definition, sex, stratum, age, period
HAVING sum(days) <> 0 OR sum(population_years) > 0 OR sum(events) > 0
