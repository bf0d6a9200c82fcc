-- One row per reason of a linked study, with the persons and days that it removes. A row with no
-- site or definition holds for all.
--
-- `time_attrition` has counted the censored under `after_exit`, and washouts under `not_resident`.
-- So each of these also comes with a minus sign under that reason.
--
-- when: fast and censor_at or fast and matching or fast and resident_years
--   or fast and episode_outcomes
WITH censored AS (
    SELECT
        x.reason,
        greatest(s.start_date, e.birth_date, e.entered_on) AS first_day,
        least(s.end_date, e.death_date) AS last_day,
        x.censored_on
    FROM censorings AS x
    INNER JOIN eligibility AS e ON x.person_id = e.person_id AND e.previous_end IS NULL
    CROSS JOIN study AS s
),

unsettled AS (
    SELECT
        w.person_id,
        sum(date_diff(
            'day', greatest(w.first_day, e.eligible_from), least(w.last_day, e.eligible_to)
        ) + 1) AS days
    FROM washouts AS w
    INNER JOIN eligibility AS e ON w.person_id = e.person_id AND e.previous_end IS NULL
    WHERE greatest(w.first_day, e.eligible_from) <= least(w.last_day, e.eligible_to)
    GROUP BY w.person_id
),

moved (reason, taken_from, persons, days) AS (
    SELECT
        reason, 'after_exit',
        count(CASE WHEN censored_on < first_day THEN 1 END),
        sum(date_diff('day', greatest(first_day, censored_on + 1), last_day) + 1)
    FROM censored
    WHERE greatest(first_day, censored_on + 1) <= last_day
    GROUP BY reason
    UNION ALL
    SELECT
        'in_washout', 'not_resident',
        count(CASE WHEN r.person_id IS NULL THEN 1 END), coalesce(sum(u.days), 0)
    FROM unsettled AS u
    LEFT JOIN eligible_residence AS r
        ON u.person_id = r.person_id AND r.first_day <= r.last_day AND NOT r.is_return
),

in_episodes AS (
    SELECT site, definition, days_followed, sum(date_diff('day', first_day, last_day) + 1) AS days
    FROM episode_time
    GROUP BY person_id, site, definition, days_followed
)

SELECT
    CAST(NULL AS VARCHAR) AS site,
    CAST(NULL AS VARCHAR) AS definition,
    CASE e.sign WHEN 1 THEN m.reason ELSE m.taken_from END AS reason,
    e.sign * m.persons AS persons,
    e.sign * m.days AS days
FROM moved AS m
CROSS JOIN (VALUES (1), (-1)) AS e (sign)
UNION ALL
SELECT
    site, definition, 'in_episode' AS reason,
    count(CASE WHEN days = days_followed THEN 1 END) AS persons,
    sum(days) AS days
FROM in_episodes
GROUP BY site, definition
