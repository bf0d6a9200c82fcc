-- One row per person, with whether they are resident throughout the study's years.
--
-- when: persons and fast
-- replaced: by speed/marked_persons_on_duckdb
WITH residents AS (
    SELECT DISTINCT person_id FROM full_residence
)

SELECT p.*, NOT s.has_residence OR r.person_id IS NOT NULL AS is_resident_throughout
FROM all_persons AS p
CROSS JOIN study AS s
LEFT JOIN residents AS r ON p.person_id = r.person_id
WHERE p.left_out IS NULL
