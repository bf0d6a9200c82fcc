-- One row per person with any diagnosis, with the limits of their eligibility.
--
-- when: persons and fast
-- otherwise: eligibility
-- stored: always
SELECT e.*
FROM eligibility AS e
WHERE e.previous_end IS NULL AND e.person_id IN (SELECT d.person_id FROM tumour_records AS d)
