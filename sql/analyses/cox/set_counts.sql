-- One row per make-up of a matched set on the day of an event, and stratum within it.
--
-- A make-up is how many of each stratum are at risk, and how many have the event. One exposed
-- person with the event among ten comparators without is a make-up, and `sets` says how often it
-- occurs. A model that is stratified by set needs no more. The sums of the events' times, and of
-- their squares, are for the test of proportional hazards.
--
-- when: matching
-- factors: named
WITH members AS (
    SELECT
        t.site, t.definition, t.time_scale, t.sex, t.stratum, t.is_event,
        -- The places of a set are numbered in a row: see designs/matched/places.
        t.person_id - t.person_id % (s.ratio + 1) AS first_place,
        date_diff('day', t.day_one, t.first_day) + 1 AS first_time,
        date_diff('day', t.day_one, t.last_day) + 1 AS last_time
    FROM risk_intervals AS t
    CROSS JOIN study AS s
),

event_times AS (
    SELECT DISTINCT site, definition, time_scale, first_place, CAST(last_time AS BIGINT) AS time
    FROM members
    WHERE is_event
),

counted AS (
    SELECT
        e.site, e.definition, e.time_scale, e.first_place, e.time, m.sex, m.stratum,
        count(*) AS at_risk,
        count(CASE WHEN m.is_event AND m.last_time = e.time THEN 1 END) AS events,
        dense_rank() OVER (PARTITION BY e.site, e.definition ORDER BY m.sex, m.stratum) AS pattern
    FROM event_times AS e
    INNER JOIN members AS m
        ON
            e.site = m.site AND e.definition = m.definition AND e.time_scale = m.time_scale
            AND e.first_place = m.first_place AND e.time BETWEEN m.first_time AND m.last_time
    GROUP BY e.site, e.definition, e.time_scale, e.first_place, e.time, m.sex, m.stratum
),

described AS (
    SELECT
        site, definition, time_scale, first_place, time,
        string_agg(concat(pattern, ':', at_risk, ':', events), ' ' ORDER BY pattern) AS description
    FROM counted
    GROUP BY site, definition, time_scale, first_place, time
),

-- A make-up is known by the first set and time that have it.
numbered AS (
    SELECT
        site, definition, time_scale, first_place, time,
        min(first_place * 1000000 + time)
            OVER (PARTITION BY site, definition, time_scale, description) AS make_up
    FROM described
),

joined AS (
    SELECT c.*, n.make_up
    FROM counted AS c
    INNER JOIN numbered AS n
        ON
            c.site = n.site AND c.definition = n.definition AND c.time_scale = n.time_scale
            AND c.first_place = n.first_place AND c.time = n.time
)

SELECT
    site, definition, sex, stratum, time_scale, make_up, at_risk, events,
    count(*) AS sets,
    CAST(sum(time) AS BIGINT) AS time_sum,
    CAST(sum(time * time) AS BIGINT) AS time_squares
FROM joined
GROUP BY site, definition, sex, stratum, time_scale, make_up, at_risk, events, pattern
