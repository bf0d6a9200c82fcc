-- One row per residence spell that the study does not leave out, as delivered.
-- A spell with no end lasts to the end of the calendar.
SELECT person_id, start_date, coalesce(end_date, DATE '9999-12-31') AS end_date
FROM input_residence
WHERE left_out IS NULL
