-- One row per person whose rows are checked: in a matched study, all who could be drawn.
--
-- when: matching
-- otherwise: persons
SELECT person_id, sex, birth_date, death_date, entry_date, exit_date
FROM screened_persons
WHERE left_out IS NULL
