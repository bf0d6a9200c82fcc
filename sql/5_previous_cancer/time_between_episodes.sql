-- One row per person, site, definition and interval at risk, as in `time_at_risk`, less the days of
-- the site's episodes.
--
-- With 28 days and an event on 1 March, the 1st is at risk, and the next such day is the 30th.
--
-- when: episode_outcomes
-- replaces: time_at_risk
WITH gaps AS (
    -- The time after each episode, and before the first. No date is outside 1600 to 9999.
    SELECT
        person_id, site, over_on AS first_day,
        coalesce(
            lead(on_day) OVER (PARTITION BY person_id, site ORDER BY on_day), DATE '9999-12-31'
        ) AS last_day
    FROM site_episodes
    UNION ALL
    SELECT person_id, site, DATE '1600-01-01' AS first_day, min(on_day) AS last_day
    FROM site_episodes
    GROUP BY person_id, site
)

SELECT
    t.* REPLACE (
        greatest(t.first_day, g.first_day) AS first_day,
        least(t.last_day, g.last_day) AS last_day,
        date_diff('day', greatest(t.first_day, g.first_day), least(t.last_day, g.last_day)) + 1
            AS days,
        t.is_event AND coalesce(g.last_day >= t.last_day, TRUE) AS is_event
    )
FROM time_at_risk AS t
LEFT JOIN gaps AS g ON t.person_id = g.person_id AND t.site = g.site
WHERE greatest(t.first_day, g.first_day) <= least(t.last_day, g.last_day)
