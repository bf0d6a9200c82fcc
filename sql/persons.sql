-- One row per person that the study does not leave out.
-- Here and in every step, `stratum` stands for the study's `by` columns other than sex.
SELECT person_id, sex, stratum, birth_date, death_date, entry_date, exit_date
FROM input_persons
WHERE left_out IS NULL
