-- One row as in `risk_sets`, with the age band and the period as two further factors.
--
-- A person moves to the next band on a birthday or a New Year's Day. With periods that start in
-- 2000 and 2005, someone who enters on 2004-12-22 is at risk in period 2000 at times 1 to 10, and
-- in period 2005 from time 11. A scale that is not cut has one band, named by its first value.
--
-- when: persons
-- factors: named
WITH ages AS (
    SELECT
        min(a.age) AS age,
        -- The last band has no last age here. `max_age` has already ended follow-up.
        CASE
            WHEN max(a.completed_years) < max(s.top_age) THEN max(a.completed_years)
        END AS last_age
    FROM age_bands AS a
    CROSS JOIN risk_set_bands AS b
    CROSS JOIN study AS s
    GROUP BY CASE WHEN b.is_by_age THEN a.age ELSE 0 END
),

periods AS (
    SELECT
        min(y.period) AS period,
        make_date(min(y.year), 1, 1) AS first_day,
        make_date(max(y.year), 12, 31) AS last_day
    FROM years AS y
    CROSS JOIN risk_set_bands AS b
    GROUP BY CASE WHEN b.is_by_period THEN y.period ELSE 0 END
),

-- Intervals that are alike are cut only once.
alike AS (
    SELECT
        site, definition, sex, stratum, time_scale, birth_date, day_one, first_day, last_day,
        is_event, is_competing, count(*) AS persons
    FROM risk_intervals
    GROUP BY
        site, definition, sex, stratum, time_scale, birth_date, day_one, first_day, last_day,
        is_event, is_competing
),

pieces AS (
    SELECT
        i.*,
        a.age,
        p.period,
        greatest(i.first_day, p.first_day, anniversary(i.birth_date, a.age)) AS from_day,
        least(i.last_day, p.last_day, anniversary(i.birth_date, a.last_age + 1) - 1) AS to_day
    FROM alike AS i
    INNER JOIN ages AS a
        ON
            a.age <= age_on(i.birth_date, i.last_day)
            AND coalesce(a.last_age >= age_on(i.birth_date, i.first_day), TRUE)
    INNER JOIN periods AS p ON i.last_day >= p.first_day AND i.first_day <= p.last_day
),

-- A piece adds its persons on its first day (1), and takes them away after its last (-1). The
-- piece in which an interval ends also has that day's event, if there is one (0).
changes AS (
    SELECT
        p.*,
        CAST(
            date_diff('day', p.day_one, CASE c.sign WHEN 1 THEN p.from_day ELSE p.to_day END)
            + CASE c.sign WHEN -1 THEN 2 ELSE 1 END AS INTEGER
        ) AS time,
        c.sign * p.persons AS joining,
        CASE WHEN c.sign = 0 AND p.is_event THEN p.persons ELSE 0 END AS events,
        CASE WHEN c.sign = 0 AND p.is_competing THEN p.persons ELSE 0 END AS competing
    FROM pieces AS p
    CROSS JOIN (VALUES (1), (-1), (0)) AS c (sign)
    WHERE
        p.from_day <= p.to_day
        AND (c.sign <> 0 OR (p.to_day = p.last_day AND (p.is_event OR p.is_competing)))
)

SELECT
    site, definition, sex, stratum, age, period, time_scale, time,
    CAST(sum(sum(joining)) OVER (
        PARTITION BY site, definition, sex, stratum, age, period, time_scale ORDER BY time
    ) AS BIGINT) AS at_risk,
    CAST(sum(events) AS BIGINT) AS events,
    CAST(sum(competing) AS BIGINT) AS competing
FROM changes
GROUP BY site, definition, sex, stratum, age, period, time_scale, time
