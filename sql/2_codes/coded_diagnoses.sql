-- One row per diagnosis that is not left out, with its `code_id`.
--
-- `delivered_id` is for messages, since a run may later put a serial number in `person_id`.
--
-- when: register
SELECT d.*, d.person_id AS delivered_id, c.code_id
FROM all_diagnoses AS d
INNER JOIN written_codes AS c
    ON
        d.coding IS NOT DISTINCT FROM c.coding
        AND d.code IS NOT DISTINCT FROM c.code
        AND d.morphology IS NOT DISTINCT FROM c.morphology
        AND d.behaviour IS NOT DISTINCT FROM c.behaviour
        AND d.conditions_met IS NOT DISTINCT FROM c.conditions_met
WHERE d.left_out IS NULL
