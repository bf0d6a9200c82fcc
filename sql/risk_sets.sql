-- One row per time scale, stratum and day on which the risk set changes or an event happens.
-- `time` is 1 on the day of birth or of entry. `at_risk` holds until the stratum's next row.
-- `competing` counts those who leave that day by death or by another diagnosis that stops them.
WITH exceptions AS (
    -- Most persons count from the study's start and outlive it, and need not be looked up.
    SELECT o.person_id, o.origin, o.death_date
    FROM origins AS o
    CROSS JOIN study AS s
    WHERE o.origin <> s.start_date OR o.death_date <= s.end_date
),

intervals AS (
    SELECT
        t.site,
        t.definition,
        c.time_scale,
        t.sex,
        t.stratum,
        CASE c.time_scale
            WHEN 'age' THEN t.birth_date ELSE coalesce(o.origin, s.start_date)
        END AS zero,
        t.first_day,
        t.last_day,
        t.is_event,
        NOT t.is_event
        AND coalesce(t.last_day = t.stop_date OR t.last_day = o.death_date, FALSE) AS is_competing
    FROM time_at_risk AS t
    CROSS JOIN study AS s
    LEFT JOIN exceptions AS o ON t.person_id = o.person_id
    INNER JOIN definitions AS d ON t.definition = d.definition
    CROSS JOIN time_scales AS c
    WHERE d.stops_at_site
),

changes AS (
    SELECT
        i.site,
        i.definition,
        i.time_scale,
        i.sex,
        i.stratum,
        CAST(
            date_diff('day', i.zero, CASE e.sign WHEN 1 THEN i.first_day ELSE i.last_day END)
            + CASE e.sign WHEN -1 THEN 2 ELSE 1 END AS INTEGER
        ) AS time,
        e.sign,
        CASE WHEN e.sign = 0 AND i.is_event THEN 1 ELSE 0 END AS events,
        CASE WHEN e.sign = 0 AND i.is_competing THEN 1 ELSE 0 END AS competing
    FROM intervals AS i
    INNER JOIN (VALUES (1), (0), (-1)) AS e (sign) ON e.sign <> 0 OR i.is_event OR i.is_competing
)

SELECT
    site,
    definition,
    sex,
    stratum,
    time_scale,
    time,
    CAST(sum(sum(sign)) OVER (
        PARTITION BY site, definition, sex, stratum, time_scale ORDER BY time
    ) AS BIGINT) AS at_risk,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(sum(competing) AS BIGINT) AS competing
FROM changes
GROUP BY site, definition, sex, stratum, time_scale, time
