-- One row per row of the diagnoses table, and per dated outcome, whether left out or not.
--
-- From here on, a dated outcome is treated as a diagnosis, in a coding named `dated`. So is each
-- day with a record of a condition that serves as a site.
--
-- when: dated_outcomes or condition_sites
-- otherwise: merged_diagnoses
-- stored: always
SELECT
    person_id, diagnosis_date, coding, code, morphology, behaviour, left_out, fault,
    conditions_met, tumour_factors, not_followed
FROM merged_diagnoses
UNION ALL
SELECT
    person_id,
    on_day AS diagnosis_date,
    'dated' AS coding,
    code,
    NULL AS morphology,
    NULL AS behaviour,
    NULL AS left_out,
    NULL AS fault,
    NULL AS conditions_met,
    NULL AS tumour_factors,
    NULL AS not_followed
FROM dated_outcomes
UNION ALL
SELECT
    person_id,
    on_day AS diagnosis_date,
    'dated' AS coding,
    code,
    NULL AS morphology,
    NULL AS behaviour,
    left_out,
    NULL AS fault,
    NULL AS conditions_met,
    NULL AS tumour_factors,
    NULL AS not_followed
FROM condition_diagnoses
