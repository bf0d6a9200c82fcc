-- One row per first draw of a matched set. There are half as many again as it needs comparators.
--
-- The values below are an example. A run has the study's own.
--
-- when: matching
-- supplied: rows
SELECT CAST(t.draw AS INTEGER) AS draw
FROM (VALUES (1), (2), (3), (4)) AS t (draw)
