-- One row per site that gets cells, with the sex that it is restricted to, if any.
--
-- The values below are an example. A run has the study's own.
--
-- when: register
-- supplied: rows
SELECT CAST(t.site AS VARCHAR) AS site, CAST(t.sex AS VARCHAR) AS sex
FROM (VALUES ('colon', NULL)) AS t (site, sex)
