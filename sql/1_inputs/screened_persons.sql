-- One row per row of the persons table, with impossible persons left out.
--
-- when: persons and exclude_impossible
-- otherwise: imputed_persons
SELECT
    p.* REPLACE (
        CASE
            WHEN p.left_out = 'filtered_out' THEN p.left_out
            WHEN p.person_id IS NULL OR i.person_id IS NOT NULL THEN 'impossible'
            ELSE p.left_out
        END AS left_out
    )
FROM imputed_persons AS p
LEFT JOIN impossible_persons AS i ON p.person_id = i.person_id
