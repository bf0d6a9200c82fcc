-- One row: whether `banded_risk_sets` cuts follow-up by age band, and by period.
-- A run cuts it only by what the model uses.
--
-- when: persons
SELECT CAST(t.is_by_age AS BOOLEAN) AS is_by_age, CAST(t.is_by_period AS BOOLEAN) AS is_by_period
FROM (VALUES (TRUE, TRUE)) AS t (is_by_age, is_by_period)
