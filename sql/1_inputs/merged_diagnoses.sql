-- One row per row of the diagnoses table. Each cancer of `primary_cancers` keeps its earliest row,
-- and its other rows are left out as `multiple_primary`.
--
-- This comes before the study's window and before the conversion to ICD-10. So a tumour of 1970 can
-- take away one of 2020, and a later record can change the site that an earlier one counts for.
-- Of rows that agree in day, code and morphology, the one with the lowest other values is kept:
-- `ORDER BY d` sorts by every column.
--
-- when: multiple_primaries
-- otherwise: screened_diagnoses
-- stored: always
SELECT
    d.* REPLACE (
        coalesce(c.case_code, d.code) AS code,
        coalesce(c.case_morphology, d.morphology) AS morphology,
        CASE
            WHEN d.left_out IS NOT NULL OR c.person_id IS NULL THEN d.left_out
            WHEN
                NOT c.is_first
                OR row_number() OVER (
                    PARTITION BY c.person_id, c.diagnosis_date, c.code, c.morphology
                    ORDER BY d.left_out NULLS FIRST, d  -- noqa: RF02
                ) > 1
                THEN 'multiple_primary'
        END AS left_out
    )
FROM screened_diagnoses AS d
LEFT JOIN primary_cancers AS c
    ON
        d.person_id = c.person_id
        AND d.diagnosis_date = c.diagnosis_date
        AND d.code = c.code
        AND d.morphology = c.morphology
        AND coalesce(d.behaviour, 3) = 3
        AND coalesce(d.left_out, '') NOT IN ('filtered_out', 'impossible')
