-- One row per interval of follow-up that an episode takes from its site, under a definition.
--
-- Days after a stop are not here, since `stopped_time` has them.
-- `days_followed` is all that the person would have at risk but for their episodes.
--
-- when: episode_outcomes and fast
-- stored: always
WITH affected AS (
    SELECT DISTINCT person_id, site FROM site_episodes
),

intervals AS (
    SELECT
        f.person_id, a.site, d.definition, f.sex, f.stratum, f.birth_date, f.first_day,
        least(f.last_day, own.stop_date, x.every_site_stop) AS last_day
    FROM patient_follow_up AS f
    INNER JOIN affected AS a ON f.person_id = a.person_id
    INNER JOIN sites AS i ON a.site = i.site AND coalesce(i.sex, f.sex) = f.sex
    CROSS JOIN definitions AS d
    LEFT JOIN stops AS x ON f.person_id = x.person_id AND d.definition = x.definition
    LEFT JOIN own_site_stops AS own
        ON f.person_id = own.person_id AND a.site = own.site AND d.definition = own.definition
    WHERE NOT d.is_aggregate
),

totals AS (
    SELECT
        i.*,
        sum(date_diff('day', i.first_day, i.last_day) + 1)
            OVER (PARTITION BY i.person_id, i.site, i.definition) AS days_followed
    FROM intervals AS i
    WHERE i.first_day <= i.last_day
)

SELECT
    t.person_id, t.site, t.definition, t.sex, t.stratum, t.birth_date,
    greatest(t.first_day, e.on_day + 1) AS first_day,
    least(t.last_day, e.over_on - 1) AS last_day,
    t.days_followed
FROM totals AS t
INNER JOIN site_episodes AS e
    ON
        t.person_id = e.person_id AND t.site = e.site
        AND t.last_day > e.on_day AND t.first_day < e.over_on
