-- One row per readable tumour row that the study uses. It carries its own sex and birth.
SELECT
    person_id, sex, birth_date, CAST(NULL AS DATE) AS death_date, diagnosis_date,
    coding, code, morphology, behaviour
FROM input_diagnoses
WHERE left_out IS NULL AND fault IS NULL
