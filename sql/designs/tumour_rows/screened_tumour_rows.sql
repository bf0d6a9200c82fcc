-- One row per tumour row. Those that are faulty or come before birth are left out.
--
-- when: tumour_rows and exclude_impossible
-- replaces: screened_diagnoses
SELECT
    d.* REPLACE (
        CASE
            WHEN d.left_out = 'filtered_out' THEN d.left_out
            WHEN d.fault IS NOT NULL OR d.diagnosis_date < d.birth_date THEN 'impossible'
            ELSE d.left_out
        END AS left_out
    )
FROM imputed_diagnoses AS d
