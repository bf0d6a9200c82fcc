-- One row per diagnosis that the study does not leave out, malignant or not.
-- Codes are in upper case, without dots.
SELECT person_id, diagnosis_date, coding, code, morphology, behaviour
FROM input_diagnoses
WHERE left_out IS NULL
