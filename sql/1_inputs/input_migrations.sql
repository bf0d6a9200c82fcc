-- One row per row of the migrations table, under atrisk's names and types.
--
-- `direction` is `in` or `out`.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: migrations
-- supplied: query
SELECT
    1 AS person_id,
    DATE '1990-05-01' AS date,
    'in' AS direction,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
