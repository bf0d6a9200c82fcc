-- One row per person and day of migration, with the move before it and the next departure.
--
-- A day with both an arrival and a departure does not change whether the person is resident
-- afterwards, and has no row.
--
-- when: migrations
-- stored: always
WITH days AS (
    SELECT person_id, date AS on_day, min(direction) AS direction
    FROM input_migrations
    WHERE left_out IS NULL AND fault IS NULL
    GROUP BY person_id, date
    HAVING min(direction) = max(direction)
)

SELECT
    person_id,
    on_day,
    direction,
    lag(direction) OVER (PARTITION BY person_id ORDER BY on_day) AS previous_direction,
    min(CASE WHEN direction = 'out' THEN on_day END) OVER (
        PARTITION BY person_id ORDER BY on_day DESC
    ) AS next_departure
FROM days
