-- One row per band of time since entry, with its start in years and in months.
--
-- `since_entry` is a DOUBLE if any band starts within a year, as at 0.5.
--
-- The values below are an example. A run has the study's own.
--
-- when: since_entry
-- supplied: rows
SELECT CAST(t.since_entry AS INTEGER) AS since_entry, CAST(t.months AS INTEGER) AS months
FROM (VALUES (0, 0), (1, 12)) AS t (since_entry, months)
