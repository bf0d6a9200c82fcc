-- One row per id that has a record of a condition, and is on no row of the persons table.
--
-- when: records
-- stored: always
WITH unused AS (
    SELECT DISTINCT person_id FROM condition_records WHERE left_out = 'person_left_out'
)

SELECT person_id FROM unused
EXCEPT
SELECT p.person_id
FROM input_persons AS p
INNER JOIN unused AS u ON p.person_id = u.person_id
