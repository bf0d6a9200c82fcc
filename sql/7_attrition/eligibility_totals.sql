-- One row: the persons and days that the limits of `eligibility` remove. Each figure is for its
-- limit together with all those before it.
--
-- A person is removed when they have no day left. In a study of 2000-2010, someone who dies on
-- 2000-12-31 adds 3,652 to `death_days` and nothing to `death_persons`. Someone who died in 1999
-- adds all 4,018 days, and one person. `headcount` is from speed/grouped_residence.
--
-- when: persons and fast
-- stored: always
WITH bounds AS (
    SELECT
        greatest(s.start_date, e.birth_date) AS born,
        greatest(s.start_date, e.birth_date, e.entered_on) AS entered,
        greatest(s.start_date, e.birth_date, e.entered_on, e.after_latency) AS observed,
        e.eligible_from,
        s.end_date,
        least(s.end_date, e.death_date) AS died,
        least(s.end_date, e.death_date, e.exit_date) AS exited,
        e.eligible_to,
        s.days,
        e.headcount
    FROM eligibility AS e
    CROSS JOIN study AS s
    WHERE e.previous_end IS NULL AND (e.eligible_from > s.start_date OR e.eligible_to < s.end_date)
),

days_left AS (
    SELECT
        days,
        headcount,
        greatest(date_diff('day', born, end_date) + 1, 0) AS born,
        greatest(date_diff('day', born, died) + 1, 0) AS alive,
        greatest(date_diff('day', entered, died) + 1, 0) AS entered,
        greatest(date_diff('day', entered, exited) + 1, 0) AS staying,
        greatest(date_diff('day', observed, exited) + 1, 0) AS observed,
        greatest(date_diff('day', eligible_from, exited) + 1, 0) AS of_age,
        greatest(date_diff('day', eligible_from, eligible_to) + 1, 0) AS eligible
    FROM bounds
)

SELECT
    sum(CASE WHEN born = 0 THEN headcount END) AS birth_persons,
    sum(headcount * (days - born)) AS birth_days,
    sum(CASE WHEN alive = 0 THEN headcount END) AS death_persons,
    sum(headcount * (days - alive)) AS death_days,
    sum(CASE WHEN entered = 0 THEN headcount END) AS entry_persons,
    sum(headcount * (days - entered)) AS entry_days,
    sum(CASE WHEN staying = 0 THEN headcount END) AS exit_persons,
    sum(headcount * (days - staying)) AS exit_days,
    sum(CASE WHEN observed = 0 THEN headcount END) AS latency_persons,
    sum(headcount * (days - observed)) AS latency_days,
    sum(CASE WHEN of_age = 0 THEN headcount END) AS min_age_persons,
    sum(headcount * (days - of_age)) AS min_age_days,
    sum(CASE WHEN eligible = 0 THEN headcount END) AS max_age_persons,
    sum(headcount * (days - eligible)) AS max_age_days
FROM days_left
