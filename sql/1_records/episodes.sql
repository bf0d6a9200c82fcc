-- One row per episode of a condition: its event is `on_day`, and it lasts until `last_day`.
--
-- A record within an episode is no new event, and does not prolong it. With 28 days, records on
-- 1 March, 29 March and 30 March are two events: on the 1st and on the 30th.
--
-- when: episodes
-- replaced: by 1_records/episodes_on_spark
-- stored: always
WITH RECURSIVE close_records AS (
    SELECT person_id, condition, on_day, episode_days, previous_day
    FROM episode_records
    WHERE on_day <= previous_day + episode_days
),

begun AS (
    -- A record that is far from the one before begins an episode.
    SELECT person_id, condition, on_day, on_day + episode_days AS last_day
    FROM episode_records
    WHERE previous_day IS NULL OR on_day > previous_day + episode_days
    UNION ALL
    -- So does the first record after an episode's end.
    SELECT r.person_id, r.condition, r.on_day, r.on_day + r.episode_days AS last_day
    FROM begun AS e
    INNER JOIN close_records AS r
        ON
            e.person_id = r.person_id AND e.condition = r.condition
            AND e.last_day >= r.previous_day AND e.last_day < r.on_day
)

SELECT person_id, condition, on_day, last_day FROM begun
