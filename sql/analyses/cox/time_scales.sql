-- One row per time scale of `risk_sets`. A run has only those that its analyses use.
--
-- when: persons
SELECT CAST(t.time_scale AS VARCHAR) AS time_scale
FROM (VALUES ('time_since_entry'), ('age')) AS t (time_scale)
