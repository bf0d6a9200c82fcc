-- One row per `[exposures.NAME]`.
--
-- It has no `condition` if it has a table of spells, and no `days` if each record has its own.
--
-- The values below are an example. A run has the study's own.
--
-- when: named_exposures
-- supplied: rows
SELECT
    CAST(t.factor AS VARCHAR) AS factor,
    CAST(t.condition AS VARCHAR) AS condition,
    CAST(t.form AS VARCHAR) AS form,
    CAST(t.days AS INTEGER) AS days,
    CAST(t.grace_days AS INTEGER) AS grace_days,
    CAST(t.lag_days AS INTEGER) AS lag_days
FROM (
    VALUES ('statin', 'statin', 'current', 90, 0, 1)
) AS t (factor, condition, form, days, grace_days, lag_days)
