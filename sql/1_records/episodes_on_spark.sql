-- One row per episode of a condition, as in `episodes`.
--
-- Spark limits recursion, so here each person's days are gone through as a list. A day is added to
-- the events so far if the last of them is more than `episode_days` earlier.
--
-- when: episodes and spark
-- replaces: episodes
-- stored: always
WITH lists AS (
    SELECT person_id, condition, episode_days, min(on_day) AS first_day, list(on_day) AS days
    FROM episode_records
    GROUP BY person_id, condition, episode_days
),

begun AS (
    SELECT
        person_id, condition, episode_days,
        unnest(list_reduce(
            list_transform(list_sort(days), lambda d: [d]),
            lambda events, later: CASE
                WHEN list_max(later) > list_max(events) + episode_days
                    THEN list_concat(events, later)
                ELSE events
            END,
            [first_day]
        )) AS on_day
    FROM lists
)

SELECT person_id, condition, on_day, on_day + episode_days AS last_day FROM begun
