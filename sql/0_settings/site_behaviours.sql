-- One row per site and ICD-O behaviour that it takes. 3 is malignant.
--
-- The values below are an example. A run has the study's own.
--
-- when: register
-- supplied: rows
SELECT CAST(t.site AS VARCHAR) AS site, CAST(t.behaviour AS INTEGER) AS behaviour
FROM (VALUES ('colon', 3), ('any_malignant', 3)) AS t (site, behaviour)
