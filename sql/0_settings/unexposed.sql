-- One row: the level that each exposure has outside its spells.
--
-- The values below are an example. A run has the study's own.
--
-- when: exposures
-- supplied: query
SELECT 'unexposed' AS exposure
