-- One row per interval of follow-up of a person with any diagnosis.
--
-- This holds no rule, and only gives a large run less to join. Read it as `follow_up`.
--
-- when: persons and fast and not grouped
-- otherwise: follow_up
-- stored: always
SELECT f.*
FROM follow_up AS f
WHERE f.person_id IN (SELECT d.person_id FROM tumour_records AS d)
