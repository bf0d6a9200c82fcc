-- One row per range of codes in a bundled site. Cut a code, without its dot, to the
-- length of `code_from`; both ends are included.
--
-- No step reads this or `standard_populations`. They are there for queries.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: rows
SELECT
    CAST(t.site AS VARCHAR) AS site,
    CAST(t.coding AS VARCHAR) AS coding,
    CAST(t.code_from AS VARCHAR) AS code_from,
    CAST(t.code_to AS VARCHAR) AS code_to,
    CAST(t.sex AS VARCHAR) AS sex
FROM (
    VALUES
    ('prostate', 'icd10', 'C61', 'C61', 'male')
) AS t (site, coding, code_from, code_to, sex)
