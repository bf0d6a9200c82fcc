-- One row per person who has no row in the study's residence table, if it has one.
SELECT p.person_id
FROM persons AS p
CROSS JOIN study AS s
WHERE s.has_residence AND NOT EXISTS (SELECT 1 FROM residence AS r WHERE r.person_id = p.person_id)
