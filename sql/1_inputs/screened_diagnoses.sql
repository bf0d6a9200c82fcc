-- One row per row of the diagnoses table. Those that are faulty or come before birth are left out.
--
-- when: persons and exclude_impossible
-- otherwise: imputed_diagnoses
-- replaced: by designs/tumour_rows/screened_tumour_rows
-- stored: always
SELECT
    d.* REPLACE (
        coalesce(d.left_out, CASE
            WHEN d.fault IS NOT NULL OR d.diagnosis_date < p.birth_date THEN 'impossible'
        END) AS left_out
    )
FROM imputed_diagnoses AS d
LEFT JOIN screened_persons AS p ON d.person_id = p.person_id AND p.left_out IS NULL
