-- One row per row of the diagnoses table, under atrisk's names and types.
--
-- Codes are in upper case, without dots. Only a study with no persons table has the columns from
-- `sex` on: see designs/tumour_rows.
-- `conditions_met` has a 1 or a 0 for each of `narrowed_sites`, if the study has any.
-- `not_followed` is why a tumour starts no patient's follow-up, such as `autopsy`. It and the
-- `tumour_factors` are read only for an analysis of survival.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: diagnoses
-- otherwise: no_diagnoses
-- supplied: query
SELECT
    1 AS person_id,
    DATE '2000-12-31' AS diagnosis_date,
    DATE '2000-12-31' AS diagnosis_date_earliest,
    DATE '2000-12-31' AS diagnosis_date_latest,
    'icd10' AS coding,
    'C187' AS code,
    8140 AS morphology,
    3 AS behaviour,
    '1' AS conditions_met,
    'local' AS tumour_factors,
    CAST(NULL AS VARCHAR) AS not_followed,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault,
    'female' AS sex,
    'north' AS stratum,
    50 AS age,
    DATE '1950-06-15' AS birth_date,
    DATE '1950-06-15' AS birth_date_earliest
