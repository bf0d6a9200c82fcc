-- One row per age at which the study lets persons enter, with the first age of its band.
--
-- The values below are an example. A run has the study's own.
--
-- when: entry_age
-- supplied: rows
SELECT CAST(t.completed_years AS INTEGER) AS completed_years, CAST(t.age AS INTEGER) AS age
FROM (VALUES (49, 45), (50, 50)) AS t (completed_years, age)
