-- One row per row of the persons table, under atrisk's names and types.
--
-- Every `input_` step has these two columns:
-- `left_out`: why the study does not use the row, or NULL. It is the first that applies of
--   `filtered_out` (by `where`), `not_eligible`, `excluded_level` and `missing_factor`.
-- `fault`: the first value that cannot be read, as `cause:column:value`, or NULL.
-- If any date in the register is only partly known, each date comes with the `_earliest` and the
-- `_latest` day that it could be, and is imputed between them by functions/imputed_date.
--
-- `entry_date` and `exit_date` are the first and last day on which the register covers the person.
-- `cohort_date` is the column that `follow_up.entry` names.
-- `cause_of_death` and `cause_coding` are there if this table or that of deaths has causes.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: persons
-- supplied: query
SELECT
    1 AS person_id,
    'female' AS sex,
    'north' AS stratum,
    1950 AS matched_on,
    'north' AS person_factors,
    'female' AS life_table_stratum,
    DATE '1950-06-15' AS birth_date,
    DATE '1950-06-15' AS birth_date_earliest,
    DATE '1950-06-15' AS birth_date_latest,
    DATE '2001-07-01' AS death_date,
    DATE '2001-01-01' AS death_date_earliest,
    DATE '2001-12-31' AS death_date_latest,
    CAST(NULL AS DATE) AS entry_date,
    CAST(NULL AS DATE) AS entry_date_earliest,
    CAST(NULL AS DATE) AS entry_date_latest,
    CAST(NULL AS DATE) AS exit_date,
    CAST(NULL AS DATE) AS exit_date_earliest,
    CAST(NULL AS DATE) AS exit_date_latest,
    CAST(NULL AS DATE) AS cohort_date,
    CAST(NULL AS DATE) AS outcome_date,
    'C187' AS cause_of_death,
    'icd10' AS cause_coding,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
