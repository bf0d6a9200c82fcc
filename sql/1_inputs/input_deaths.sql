-- One row per row of the deaths table, under atrisk's names and types.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: deaths
-- supplied: query
SELECT
    1 AS person_id,
    DATE '2001-03-10' AS death_date,
    DATE '2001-03-10' AS death_date_earliest,
    DATE '2001-03-10' AS death_date_latest,
    'C187' AS cause_of_death,
    'icd10' AS cause_coding,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
