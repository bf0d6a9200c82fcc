-- One row per id that is on more than one row of the persons table.
--
-- when: persons
-- replaced: by speed/repeated_ids_on_duckdb
SELECT person_id
FROM input_persons
WHERE person_id IS NOT NULL AND coalesce(left_out, '') <> 'filtered_out'
GROUP BY person_id
HAVING count(*) > 1
