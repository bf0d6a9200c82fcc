-- One row per further row of the persons table whose id has the same hash as another's.
--
-- when: persons and fast and duckdb
-- stored: always
WITH hashed AS (
    SELECT hash(person_id) AS id_hash FROM input_persons
),

neighbours AS (
    SELECT id_hash, lag(id_hash) OVER (ORDER BY id_hash) AS previous_hash FROM hashed
)

SELECT id_hash FROM neighbours WHERE id_hash = previous_hash
