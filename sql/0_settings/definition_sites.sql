-- One row per definition and site whose tumours end the time at risk of every site, or are ignored.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: rows
SELECT
    CAST(t.definition AS VARCHAR) AS definition,
    CAST(t.site AS VARCHAR) AS site,
    CAST(t.is_ignored AS BOOLEAN) AS is_ignored
FROM (VALUES ('first_ever', 'any_malignant', FALSE)) AS t (definition, site, is_ignored)
