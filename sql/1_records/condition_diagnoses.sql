-- One row per person, condition that serves as a site, and day with a record of it.
--
-- It is a diagnosis of that site, unless `left_out` says why not. Several records of one day are
-- one.
--
-- when: condition_sites
WITH record_days AS (
    SELECT DISTINCT r.person_id, r.condition, r.on_day, r.left_out, c.code, c.episode_days
    FROM confirmed_records AS r
    INNER JOIN conditions AS c ON r.condition = c.condition
    WHERE c.code IS NOT NULL
)

SELECT
    d.person_id,
    d.on_day,
    d.code,
    CASE
        WHEN d.left_out = 'person_left_out' AND u.person_id IS NOT NULL THEN 'no_such_person'
        WHEN d.left_out IS NOT NULL THEN d.left_out
        WHEN d.episode_days IS NOT NULL AND e.on_day IS NULL THEN 'in_episode'
    END AS left_out
FROM record_days AS d
LEFT JOIN unknown_persons AS u ON d.person_id = u.person_id
LEFT JOIN episodes AS e
    ON d.person_id = e.person_id AND d.condition = e.condition AND d.on_day = e.on_day
