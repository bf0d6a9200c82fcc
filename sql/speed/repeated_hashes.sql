-- One row per further row of the persons table whose id has the same hash as another's.
--
-- when: persons and fast and duckdb
-- stored: always
WITH hashes AS (
    SELECT hash(person_id) AS id_hash FROM input_persons
)

SELECT id_hash FROM hashes QUALIFY id_hash = lag(id_hash) OVER (ORDER BY id_hash)
