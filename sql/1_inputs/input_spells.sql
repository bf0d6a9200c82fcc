-- One row per row of an exposure's own table of spells, under atrisk's names and types.
--
-- Each `[exposures.NAME]` with a `source` has such a step, named `input_spells_NAME`.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: never
-- supplied: query
SELECT
    1 AS person_id,
    DATE '2000-03-01' AS start_date,
    DATE '2000-03-01' AS start_date_earliest,
    DATE '2000-08-31' AS end_date,
    DATE '2000-08-31' AS end_date_latest,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
