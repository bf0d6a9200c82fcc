-- One row per readable tumour row that the study uses. It carries its own sex and birth.
--
-- when: tumour_rows
-- replaces: linked_diagnoses
SELECT
    person_id, sex, birth_date, CAST(NULL AS DATE) AS death_date, diagnosis_date,
    coding, code, morphology, behaviour
FROM all_diagnoses
WHERE left_out IS NULL AND fault IS NULL
