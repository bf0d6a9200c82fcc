-- One row per diagnosis, with the number that `codes` gives to the way in which it is coded.
SELECT d.*, c.code_id
FROM input_diagnoses AS d
INNER JOIN codes AS c
    ON
        d.coding IS NOT DISTINCT FROM c.coding
        AND d.code IS NOT DISTINCT FROM c.code
        AND d.morphology IS NOT DISTINCT FROM c.morphology
        AND d.behaviour IS NOT DISTINCT FROM c.behaviour
WHERE d.left_out IS NULL
