-- One row per site that has a condition `where`, with its place in a diagnosis's `conditions_met`.
--
-- The values below are an example. A run has the study's own.
--
-- when: narrowed_sites
-- supplied: rows
SELECT CAST(t.site AS VARCHAR) AS site, CAST(t.place AS INTEGER) AS place
FROM (VALUES ('colon', 1)) AS t (site, place)
