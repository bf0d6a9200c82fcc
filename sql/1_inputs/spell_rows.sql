-- One row per row of any exposure's own table of spells, with the exposure's name as `factor`.
--
-- A run has a branch like the one below for each table.
--
-- when: exposure_tables
-- supplied: query
SELECT
    'spells_statin' AS source,
    'statin' AS factor,
    person_id, start_date, start_date_earliest, end_date, end_date_latest, left_out, fault
FROM input_spells
