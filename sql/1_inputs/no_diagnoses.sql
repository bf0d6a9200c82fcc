-- One row per diagnosis: none, since the study has no diagnoses table.
--
-- when: persons and not diagnoses
SELECT
    person_id,
    birth_date AS diagnosis_date,
    birth_date AS diagnosis_date_earliest,
    birth_date AS diagnosis_date_latest,
    CAST(NULL AS VARCHAR) AS code,
    CAST(NULL AS VARCHAR) AS coding,
    CAST(NULL AS INTEGER) AS morphology,
    CAST(NULL AS INTEGER) AS behaviour,
    CAST(NULL AS VARCHAR) AS not_followed,
    left_out,
    fault
FROM input_persons
WHERE FALSE
