-- One row per site whose first tumour brings a person into the cohort.
--
-- The values below are an example. A run has the study's own.
--
-- when: index_entry
-- supplied: rows
SELECT CAST(t.site AS VARCHAR) AS site, CAST(t.sex AS VARCHAR) AS sex
FROM (VALUES ('any_malignant', NULL)) AS t (site, sex)
