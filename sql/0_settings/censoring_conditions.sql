-- One row per condition or site in `follow_up.censor_at`.
--
-- The values below are an example. A run has the study's own.
--
-- when: censor_at
-- supplied: rows
SELECT CAST(t.condition AS VARCHAR) AS condition
FROM (VALUES ('colectomy')) AS t (condition)
