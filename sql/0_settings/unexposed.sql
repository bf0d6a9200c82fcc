-- One row: the level that each exposure has outside its spells.
--
-- when: exposures
-- supplied: query
SELECT 'unexposed' AS exposure
