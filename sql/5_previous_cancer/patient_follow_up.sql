-- One row per interval of follow-up of a person with any diagnosis.
--
-- when: persons and fast
-- otherwise: follow_up
-- stored: always
SELECT f.*
FROM follow_up AS f
WHERE f.person_id IN (SELECT d.person_id FROM tumour_records AS d)
