-- One row per range of codes that shows a condition in a table of records, both ends included.
--
-- A row with no codes says that the condition has none in that coding.
--
-- The values below are an example. A run has the study's own.
--
-- when: records
-- supplied: rows
SELECT
    CAST(t.condition AS VARCHAR) AS condition,
    CAST(t.source AS VARCHAR) AS source,
    CAST(t.coding AS VARCHAR) AS coding,
    CAST(t.code_from AS VARCHAR) AS code_from,
    CAST(t.code_to AS VARCHAR) AS code_to
FROM (
    VALUES ('ibd', 'records_hospital', 'icd10', 'K50', 'K51')
) AS t (condition, source, coding, code_from, code_to)
