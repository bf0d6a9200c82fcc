-- One row per time scale, stratum and day on which the risk set changes or an event happens.
-- `time` is 1 on the day of birth or of entry. `at_risk` holds until the stratum's next row.
-- `competing` counts those who leave that day by death or by another diagnosis that stops them.
--
-- when: persons
-- replaced: by speed/risk_sets_less_stopped_time
-- factors: named
WITH changes AS (
    -- A person joins the risk set on their first day, and has left it on the day after their last.
    SELECT i.*, i.first_day AS on_day, 1 AS joining, 0 AS events, 0 AS competing
    FROM risk_intervals AS i
    UNION ALL
    SELECT i.*, i.last_day + 1 AS on_day, -1 AS joining, 0 AS events, 0 AS competing
    FROM risk_intervals AS i
    UNION ALL
    SELECT
        i.*,
        i.last_day AS on_day,
        0 AS joining,
        CASE WHEN i.is_event THEN 1 ELSE 0 END AS events,
        CASE WHEN i.is_competing THEN 1 ELSE 0 END AS competing
    FROM risk_intervals AS i
    WHERE i.is_event OR i.is_competing
),

timed AS (
    SELECT c.*, CAST(date_diff('day', c.day_one, c.on_day) + 1 AS INTEGER) AS time
    FROM changes AS c
)

SELECT
    site, definition, sex, stratum, time_scale, time,
    CAST(sum(sum(joining)) OVER (
        PARTITION BY site, definition, sex, stratum, time_scale ORDER BY time
    ) AS BIGINT) AS at_risk,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(sum(competing) AS BIGINT) AS competing
FROM timed
GROUP BY site, definition, sex, stratum, time_scale, time
