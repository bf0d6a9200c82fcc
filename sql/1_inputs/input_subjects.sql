-- One row per row of a case-control study's table, under atrisk's names and types.
--
-- A row is one subject, or a count of cases and controls. The measures are the numbers that an
-- analysis asks for.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: subjects
-- supplied: query
SELECT
    'male' AS sex,
    'smoker' AS stratum,
    1 AS cases,
    0 AS controls,
    20.0 AS measure_1,
    1.5 AS measure_2,
    61.0 AS measure_3,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
