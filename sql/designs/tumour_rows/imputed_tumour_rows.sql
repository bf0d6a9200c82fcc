-- One row per tumour row, with imputed dates put in a possible order.
--
-- An imputed date moves, within the month or year that is known, just far enough for birth not to
-- come after diagnosis.
--
-- when: tumour_rows and partial_dates
-- replaces: imputed_diagnoses
SELECT
    d.* REPLACE (
        CASE
            WHEN d.birth_date > d.diagnosis_date_latest
                THEN greatest(d.birth_date_earliest, d.diagnosis_date_latest)
            ELSE d.birth_date
        END AS birth_date,
        CASE
            WHEN d.diagnosis_date < d.birth_date THEN least(d.diagnosis_date_latest, d.birth_date)
            ELSE d.diagnosis_date
        END AS diagnosis_date
    )
FROM input_diagnoses AS d
