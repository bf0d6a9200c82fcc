-- One row per diagnosis whose person is not among `persons`, and why.
--
-- when: persons
-- replaced: by designs/matched/unmatched_diagnoses
-- stored: always
WITH left_out AS (
    SELECT DISTINCT person_id FROM all_persons WHERE left_out IS NOT NULL
)

SELECT
    d.delivered_id AS person_id,
    CASE WHEN o.person_id IS NULL THEN 'no_such_person' ELSE 'person_left_out' END AS reason
FROM tumour_records AS d
LEFT JOIN left_out AS o ON d.delivered_id = o.person_id
-- A negative `code_id` is a death's.
WHERE d.code_id > 0 AND NOT EXISTS (SELECT 1 FROM patients AS p WHERE p.person_id = d.person_id)
