-- One row per tumour row, with those left out that cannot be read or precede birth.
SELECT
    d.* REPLACE (
        CASE
            WHEN d.left_out = 'filtered_out' THEN d.left_out
            WHEN d.fault IS NOT NULL OR d.diagnosis_date < d.birth_date THEN 'impossible'
            ELSE d.left_out
        END AS left_out
    )
FROM input_diagnoses_before_tumour_exclusion AS d
