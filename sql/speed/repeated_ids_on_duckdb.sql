-- One row per id that is on more than one row of the persons table.
--
-- Sorting the ids' hashes takes less than half the time and memory of grouping the ids. A hash only
-- says where to look: it is the ids themselves that are compared.
--
-- when: persons and fast and duckdb
-- replaces: repeated_ids
SELECT p.person_id
FROM input_persons AS p
WHERE
    hash(p.person_id) IN (SELECT h.id_hash FROM repeated_hashes AS h)
    AND p.person_id IS NOT NULL
    AND coalesce(p.left_out, '') <> 'filtered_out'
GROUP BY p.person_id
HAVING count(*) > 1
