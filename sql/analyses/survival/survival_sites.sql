-- One row per site whose patients are followed, with the sex that it is restricted to, if any.
--
-- The values below are an example. An analysis supplies its own.
--
-- when: patient_survival
SELECT CAST(s.site AS VARCHAR) AS site, CAST(s.sex AS VARCHAR) AS sex
FROM (VALUES ('colon', NULL)) AS s (site, sex)
