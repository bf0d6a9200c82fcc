-- One row per row of a ready table of events and person-years, under atrisk's names and types.
--
-- The row below is an example. A run has a query over the user's table.
--
-- when: ready_cells
-- supplied: query
SELECT
    'colon' AS site,
    'unspecified' AS definition,
    'female' AS sex,
    'north' AS stratum,
    50 AS age,
    2000 AS period,
    3 AS events,
    1000.0 AS person_years,
    CAST(NULL AS VARCHAR) AS left_out,
    CAST(NULL AS VARCHAR) AS fault
