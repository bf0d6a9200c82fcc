-- One row per person and day with a record of a condition that has `episode_days`.
-- `previous_day` is that of the person's record before it.
--
-- when: episodes
-- stored: always
WITH record_days AS (
    SELECT DISTINCT r.person_id, r.condition, r.on_day, c.episode_days
    FROM confirmed_records AS r
    INNER JOIN conditions AS c ON r.condition = c.condition
    WHERE r.left_out IS NULL AND c.episode_days IS NOT NULL
)

SELECT
    person_id, condition, on_day, episode_days,
    lag(on_day) OVER (PARTITION BY person_id, condition ORDER BY on_day) AS previous_day
FROM record_days
