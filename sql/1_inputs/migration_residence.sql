-- One row per residence spell, made from the table of migrations.
--
-- A person is resident from birth, unless their first move is an arrival. They are also resident
-- from each arrival to the next departure, both days included, and on a day with a move each way.
-- "From birth" is written as 1600-01-01, the earliest date that atrisk reads.
--
-- when: migrations
-- otherwise: imputed_residence
-- stored: always
WITH first_moves AS (
    SELECT person_id, on_day, direction FROM moves WHERE previous_direction IS NULL
),

spans AS (
    SELECT p.person_id, DATE '1600-01-01' AS start_date, f.on_day AS end_date
    FROM imputed_persons AS p
    LEFT JOIN first_moves AS f ON p.person_id = f.person_id
    WHERE p.left_out IS NULL AND coalesce(f.direction, 'out') = 'out'
    UNION ALL
    SELECT person_id, on_day AS start_date, next_departure AS end_date
    FROM moves
    WHERE direction = 'in'
    UNION ALL
    SELECT person_id, date AS start_date, date AS end_date
    FROM input_migrations
    WHERE left_out IS NULL AND fault IS NULL
    GROUP BY person_id, date
    HAVING min(direction) <> max(direction)
)

SELECT
    person_id,
    start_date,
    end_date,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
FROM spans
