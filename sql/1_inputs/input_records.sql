-- One row per row of a table of records, under atrisk's names and types.
--
-- Each `[register.records.NAME]` has such a step, named `input_records_NAME`. It has a `field_` for
-- each code column, as written. `days` is the column that an exposure names, rounded up.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: never
-- supplied: query
SELECT
    1 AS person_id,
    'K50.1 E11' AS field_1,
    CAST(NULL AS INTEGER) AS days,
    DATE '1998-03-01' AS record_date,
    DATE '1998-03-01' AS record_date_earliest,
    DATE '1998-03-01' AS record_date_latest,
    'icd10' AS coding,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
