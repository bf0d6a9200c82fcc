-- One row per outcome whose date is a column of the persons table, with the code that it is given.
--
-- The values below are an example. A run has the study's own.
--
-- when: dated_outcomes
-- supplied: rows
SELECT CAST(t.code AS VARCHAR) AS code, CAST(t.date_column AS VARCHAR) AS date_column
FROM (VALUES ('E0001', 'death_date')) AS t (code, date_column)
