-- One row per site and range of causes of death that count as deaths from its cancer.
--
-- The values below are an example. An analysis supplies its own.
--
-- when: cancer_deaths
SELECT
    CAST(f.site AS VARCHAR) AS site,
    CAST(f.coding AS VARCHAR) AS coding,
    CAST(f.code_from AS VARCHAR) AS code_from,
    CAST(f.code_to AS VARCHAR) AS code_to
FROM (VALUES ('colon', 'icd10', 'C18', 'C18')) AS f (site, coding, code_from, code_to)
