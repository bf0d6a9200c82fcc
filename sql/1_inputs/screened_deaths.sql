-- One row per row of the deaths table, with those of impossible persons left out.
--
-- when: deaths and exclude_impossible
-- otherwise: input_deaths
SELECT
    t.* REPLACE (
        CASE
            WHEN t.person_id IS NULL OR i.person_id IS NOT NULL THEN 'impossible' ELSE t.left_out
        END AS left_out
    )
FROM input_deaths AS t
LEFT JOIN impossible_persons AS i ON t.person_id = i.person_id
