-- One row per cumulative exposure and number of days at which it reaches a further level.
--
-- The values below are an example. A run has the study's own.
--
-- when: named_exposures
-- supplied: rows
SELECT
    CAST(t.factor AS VARCHAR) AS factor,
    CAST(t.days AS INTEGER) AS days
FROM (VALUES ('statin', 365)) AS t (factor, days)
