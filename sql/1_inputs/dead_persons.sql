-- One row per person with a date of death, and their underlying cause, which may be unknown.
--
-- when: death_outcome
-- stored: always
SELECT p.person_id, p.death_date, c.cause_of_death, c.cause_coding
FROM screened_persons AS p
LEFT JOIN causes_of_death AS c ON p.person_id = c.person_id
WHERE p.left_out IS NULL AND p.death_date IS NOT NULL
