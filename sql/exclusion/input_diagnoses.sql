-- One row per row of the diagnoses table, with those left out that cannot be read or precede birth.
SELECT
    d.* REPLACE (
        coalesce(d.left_out, CASE
            WHEN d.fault IS NOT NULL OR d.diagnosis_date < p.birth_date THEN 'impossible'
        END) AS left_out
    )
FROM input_diagnoses_before_exclusion AS d
LEFT JOIN input_persons AS p ON d.person_id = p.person_id AND p.left_out IS NULL
