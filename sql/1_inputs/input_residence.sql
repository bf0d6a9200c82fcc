-- One row per row of the residence table, under atrisk's names and types.
--
-- Both end days are resident. A spell that has not ended has no `end_date`.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: residence
-- otherwise: no_residence
-- supplied: query
SELECT
    1 AS person_id,
    DATE '1950-06-15' AS start_date,
    DATE '1950-06-15' AS start_date_earliest,
    DATE '1950-06-15' AS start_date_latest,
    CAST(NULL AS DATE) AS end_date,
    CAST(NULL AS DATE) AS end_date_earliest,
    CAST(NULL AS DATE) AS end_date_latest,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
