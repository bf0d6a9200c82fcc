-- One row per range of codes in a site, both ends included.
--
-- It also has the sites that only definitions or the cohort's entry refer to.
--
-- The values below are an example. A run has the study's own.
--
-- when: register
-- supplied: rows
SELECT
    CAST(t.site AS VARCHAR) AS site,
    CAST(t.coding AS VARCHAR) AS coding,
    CAST(t.code_from AS VARCHAR) AS code_from,
    CAST(t.code_to AS VARCHAR) AS code_to
FROM (
    VALUES
    ('colon', 'icd10', 'C18', 'C18'),
    ('any_malignant', 'icd10', 'C00', 'C97')
) AS t (site, coding, code_from, code_to)
