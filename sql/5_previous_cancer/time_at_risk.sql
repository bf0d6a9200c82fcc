-- One row per person, site, definition and interval at risk: follow-up, cut off after `stop_date`.
-- That is the first diagnosis that the definition stops at, whether of this site or of another.
--
-- Both end days count. An interval that begins after `stop_date` has no row, so someone with a
-- stopping cancer before entry has none. `is_event` says that the interval ends with a tumour of
-- the site. It is never true where the definition does not stop at the site, as under
-- `all_tumours`: the cells count their events from `outcomes`. `aggregate` has no rows here.
-- Everyone is repeated for each site, so a query should filter by site.
--
-- when: persons
-- replaced: by 5_previous_cancer/time_between_episodes
WITH site_stops AS (
    SELECT person_id, site, definition, diagnosis_date AS own_site_stop
    FROM site_histories
    WHERE can_stop AND previous_date IS NULL
    UNION ALL
    SELECT person_id, site, definition, stop_date AS own_site_stop FROM unmet_stops
),

intervals AS (
    SELECT
        f.*, i.site, d.definition, own.own_site_stop,
        u.person_id IS NULL AS is_met,
        least(own.own_site_stop, x.every_site_stop) AS stop_date
    FROM follow_up AS f
    INNER JOIN sites AS i ON coalesce(i.sex, f.sex) = f.sex
    CROSS JOIN definitions AS d
    LEFT JOIN stops AS x ON f.person_id = x.person_id AND d.definition = x.definition
    LEFT JOIN site_stops AS own
        ON f.person_id = own.person_id AND i.site = own.site AND d.definition = own.definition
    LEFT JOIN unmet_stops AS u
        ON f.person_id = u.person_id AND i.site = u.site AND d.definition = u.definition
    WHERE NOT d.is_aggregate
)

SELECT
    person_id, site, definition, sex, stratum, birth_date, first_day,
    least(last_day, stop_date) AS last_day,
    date_diff('day', first_day, least(last_day, stop_date)) + 1 AS days,
    stop_date,
    coalesce(own_site_stop = stop_date AND stop_date <= last_day AND is_met, FALSE) AS is_event
FROM intervals
WHERE first_day <= coalesce(stop_date, first_day)
