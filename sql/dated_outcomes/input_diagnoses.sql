-- One row per diagnosis, and per outcome that a person's row gives the date of, such as death.
-- From here on, such an outcome is a diagnosis with a code of its own in the coding `dated`.
SELECT person_id, diagnosis_date, coding, code, morphology, behaviour, left_out, fault
FROM input_diagnoses_before_dated_outcomes
UNION ALL
SELECT
    person_id,
    on_day AS diagnosis_date,
    'dated' AS coding,
    code,
    NULL AS morphology,
    NULL AS behaviour,
    NULL AS left_out,
    NULL AS fault
FROM outcome_dates
