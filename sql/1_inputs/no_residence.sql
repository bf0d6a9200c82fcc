-- One row per residence spell: none, since the study has no residence table.
--
-- when: persons and not residence
SELECT
    person_id,
    birth_date AS start_date, birth_date AS start_date_earliest, birth_date AS start_date_latest,
    birth_date AS end_date, birth_date AS end_date_earliest, birth_date AS end_date_latest,
    left_out, fault
FROM input_persons
WHERE FALSE
