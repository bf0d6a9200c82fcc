-- One row per row of the population table, under atrisk's names and types.
--
-- A row stands for each year from `period` to `last_year`. `age` is the first age of its band.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: population_table
-- supplied: query
SELECT
    2000 AS period,
    2001 AS last_year,
    'female' AS sex,
    'north' AS stratum,
    50 AS age,
    1000.0 AS population,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
