-- One row per person that the study does not leave out.
--
-- when: persons
SELECT person_id, sex, stratum, birth_date, death_date, entry_date, exit_date
FROM all_persons
WHERE left_out IS NULL
