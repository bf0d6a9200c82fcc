-- One row per residence spell, with those of impossible persons left out.
--
-- when: persons and exclude_impossible
-- otherwise: migration_residence
-- stored: always
SELECT
    t.* REPLACE (
        CASE
            WHEN t.person_id IS NULL OR i.person_id IS NOT NULL THEN 'impossible' ELSE t.left_out
        END AS left_out
    )
FROM migration_residence AS t
LEFT JOIN impossible_persons AS i ON t.person_id = i.person_id
