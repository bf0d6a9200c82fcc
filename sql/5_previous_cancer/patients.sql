-- One row per person with any diagnosis, with the limits of their eligibility.
--
-- This holds no rule, and only gives a large run less to join. Read it as `eligibility`.
--
-- when: persons and fast and not grouped
-- otherwise: eligibility
-- stored: always
SELECT e.*
FROM eligibility AS e
WHERE e.previous_end IS NULL AND e.person_id IN (SELECT d.person_id FROM tumour_records AS d)
