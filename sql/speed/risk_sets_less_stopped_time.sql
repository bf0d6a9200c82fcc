-- One row per time scale, stratum and day on which the risk set changes or an event happens.
-- `time` is 1 on the day of birth or of entry. `at_risk` holds until the stratum's next row.
-- `competing` counts those who leave that day by death or by another diagnosis that stops them.
--
-- Everyone's follow-up is counted once, for all sites and definitions. Then each stop corrects its
-- interval: the exit at the interval's end is withdrawn, and so is a competing event there. If the
-- stop is within the interval, that is the new exit. If it is earlier, the entry is withdrawn too.
--
-- when: persons and fast and not episode_outcomes or persons and fast and not lookback
-- replaces: risk_sets
-- factors: named
-- grouping: allowed
WITH stopped AS (
    SELECT
        x.*,
        p.origin,
        coalesce(x.last_day = x.every_site_stop OR x.last_day = p.death_date, FALSE) AS is_competing
    FROM interval_stops AS x
    INNER JOIN patients AS p ON x.person_id = p.person_id AND p.previous_end IS NULL
),

-- A row adds (+1) or withdraws (-1) one end of an interval. `ending` is 0 for a start; or, for an
-- end, 1 if by censoring, 2 if by a competing event, and 3 if by an event.
ends (site, definition, sex, stratum, birth_date, origin, on_day, ending, weight) AS (
    SELECT
        NULL, NULL, f.sex, f.stratum, f.birth_date, f.origin,
        CASE WHEN e.is_start THEN f.first_day ELSE f.last_day END,
        CASE WHEN e.is_start THEN 0 WHEN f.last_day = f.death_date THEN 2 ELSE 1 END,
        f.headcount
    FROM follow_up_by_time_since_entry AS f
    CROSS JOIN (VALUES (TRUE), (FALSE)) AS e (is_start)
    UNION ALL
    SELECT
        x.site, x.definition, x.sex, x.stratum, x.birth_date, x.origin,
        CASE WHEN e.is_old_end THEN x.last_day ELSE greatest(x.first_day, x.stop_date) END,
        CASE
            WHEN e.is_old_end AND x.is_competing THEN 2
            WHEN e.is_old_end THEN 1
            WHEN x.stop_date < x.first_day THEN 0
            WHEN x.site IS NULL OR u.person_id IS NOT NULL THEN 2
            ELSE 3
        END,
        CASE WHEN e.is_old_end OR x.stop_date < x.first_day THEN -1 ELSE 1 END
    FROM stopped AS x
    CROSS JOIN (VALUES (TRUE), (FALSE)) AS e (is_old_end)
    LEFT JOIN unmet_stops AS u
        ON x.person_id = u.person_id AND x.site = u.site AND x.definition = u.definition
),

-- What each `ending` does: on its own day (0), and on the next (1).
effects (ending, days_later, entries, exits, events, competing) AS (
    VALUES
    (0, 0, 1, 0, 0, 0),                     -- A start.
    (1, 1, 0, 1, 0, 0),                     -- Censoring.
    (2, 1, 0, 1, 0, 0), (2, 0, 0, 0, 0, 1), -- A competing event.
    (3, 1, 0, 1, 0, 0), (3, 0, 0, 0, 1, 0)  -- An event.
),

timed AS (
    SELECT
        e.site, e.definition, e.sex, e.stratum, c.time_scale, e.ending, e.weight,
        date_diff('day', CASE c.time_scale WHEN 'age' THEN e.birth_date ELSE e.origin END, e.on_day)
        + 1 AS time
    FROM ends AS e
    CROSS JOIN time_scales AS c
),

totals AS (
    SELECT
        site, definition, sex, stratum, time_scale, time, ending,
        CAST(sum(weight) AS BIGINT) AS persons
    FROM timed
    GROUP BY site, definition, sex, stratum, time_scale, time, ending
),

changes AS (
    SELECT
        s.site, d.definition, t.sex, t.stratum, t.time_scale,
        CAST(t.time + e.days_later AS INTEGER) AS time,
        t.persons * e.entries AS entries,
        t.persons * e.exits AS exits,
        t.persons * e.events AS events,
        t.persons * e.competing AS competing
    FROM totals AS t
    INNER JOIN effects AS e ON t.ending = e.ending
    INNER JOIN definitions AS d ON coalesce(t.definition, d.definition) = d.definition
    INNER JOIN sites AS s ON coalesce(t.site, s.site) = s.site AND coalesce(s.sex, t.sex) = t.sex
    WHERE d.stop_at_site
),

daily AS (
    SELECT
        site, definition, sex, stratum, time_scale, time,
        sum(entries) AS entered,
        sum(exits) AS exited,
        CAST(sum(events) AS BIGINT) AS events,
        CAST(sum(competing) AS BIGINT) AS competing
    FROM changes
    GROUP BY site, definition, sex, stratum, time_scale, time
)

-- The sexes are added up here, if the study is not by sex.
SELECT
    site, definition, sex, stratum, time_scale, time,
    CAST(sum(sum(entered - exited)) OVER (
        PARTITION BY site, definition, sex, stratum, time_scale ORDER BY time
    ) AS BIGINT) AS at_risk,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(sum(competing) AS BIGINT) AS competing
FROM daily
WHERE entered + exited + events + competing > 0
GROUP BY site, definition, sex, stratum, time_scale, time
