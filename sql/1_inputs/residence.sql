-- One row per residence spell that the study does not leave out. An open end is 9999-12-31.
--
-- when: persons
SELECT person_id, start_date, coalesce(end_date, DATE '9999-12-31') AS end_date
FROM screened_residence
WHERE left_out IS NULL
