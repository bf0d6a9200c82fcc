-- One row per diagnosis of a registry that has no persons table. Each row carries its own sex, and
-- an age or a date of birth. Nobody is followed, so `not_at_risk` is NULL.
--
-- when: tumour_rows
-- replaces: placed_tumours
-- stored: always
SELECT
    CAST(NULL AS VARCHAR) AS person_id,
    CAST(NULL AS VARCHAR) AS delivered_id,
    sex,
    stratum,
    diagnosis_date,
    code_id,
    coalesce(age, age_on(birth_date, diagnosis_date)) AS age,
    CAST(NULL AS VARCHAR) AS not_at_risk
FROM coded_diagnoses
