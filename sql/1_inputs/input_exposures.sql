-- One row per row of the exposures table, under atrisk's names and types.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: exposures
-- supplied: query
SELECT
    1 AS person_id,
    'high' AS exposure,
    DATE '2000-03-01' AS start_date,
    DATE '2000-03-01' AS start_date_earliest,
    DATE '2000-08-31' AS end_date,
    DATE '2000-08-31' AS end_date_latest,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
