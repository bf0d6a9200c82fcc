-- One row per diagnosis of a registry that has no person table: each row carries its own sex, and
-- an age or a date of birth. Nobody is followed, so `not_at_risk` is empty.
SELECT
    CAST(NULL AS VARCHAR) AS person_id,
    sex,
    stratum,
    diagnosis_date,
    coalesce(age, CAST(
        year(diagnosis_date) - year(birth_date)
        - CASE
            WHEN
                month(diagnosis_date) * 100 + day(diagnosis_date)
                < month(birth_date) * 100 + day(birth_date)
                THEN 1
            ELSE 0
        END AS INTEGER
    )) AS age,
    code_id,
    FALSE AS has_several,
    CAST(NULL AS VARCHAR) AS not_at_risk
FROM coded_diagnoses
