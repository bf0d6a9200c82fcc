-- One row: the persons and days lost to the limits of `eligibility`, each limit with all those
-- before it. A person is lost with their last day.
WITH bounds AS (
    SELECT
        greatest(s.start_date, e.birth_date) AS born,
        greatest(s.start_date, e.birth_date, e.entered_on) AS entered,
        greatest(s.start_date, e.birth_date, e.observed_from) AS observed,
        e.first_day,
        s.end_date,
        least(s.end_date, e.alive_to) AS died,
        least(s.end_date, e.alive_to, e.exited_on) AS exited,
        e.last_day,
        s.days
    FROM eligibility AS e
    CROSS JOIN study AS s
    WHERE e.first_day > s.start_date OR e.last_day < s.end_date
),

days_left AS (
    SELECT
        days,
        greatest(date_diff('day', born, end_date) + 1, 0) AS born,
        greatest(date_diff('day', born, died) + 1, 0) AS alive,
        greatest(date_diff('day', entered, died) + 1, 0) AS entered,
        greatest(date_diff('day', entered, exited) + 1, 0) AS staying,
        greatest(date_diff('day', observed, exited) + 1, 0) AS observed,
        greatest(date_diff('day', first_day, exited) + 1, 0) AS of_age,
        greatest(date_diff('day', first_day, last_day) + 1, 0) AS eligible
    FROM bounds
)

SELECT
    count(CASE WHEN born = 0 THEN 1 END) AS birth_persons,
    sum(days - born) AS birth_days,
    count(CASE WHEN alive = 0 THEN 1 END) AS death_persons,
    sum(days - alive) AS death_days,
    count(CASE WHEN entered = 0 THEN 1 END) AS entry_persons,
    sum(days - entered) AS entry_days,
    count(CASE WHEN staying = 0 THEN 1 END) AS exit_persons,
    sum(days - staying) AS exit_days,
    count(CASE WHEN observed = 0 THEN 1 END) AS latency_persons,
    sum(days - observed) AS latency_days,
    count(CASE WHEN of_age = 0 THEN 1 END) AS min_age_persons,
    sum(days - of_age) AS min_age_days,
    count(CASE WHEN eligible = 0 THEN 1 END) AS max_age_persons,
    sum(days - eligible) AS max_age_days
FROM days_left
