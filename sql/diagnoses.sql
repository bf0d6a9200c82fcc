-- One row per diagnosis that the study's filter selects, malignant or not.
-- Codes are in upper case, without dots.
SELECT person_id, diagnosis_date, coding, code, morphology, behaviour
FROM input_diagnoses
WHERE is_selected
