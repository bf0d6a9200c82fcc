-- One row per row of any table of records, with the name of its table.
--
-- A run has a branch like the one below for each table.
--
-- when: records
-- supplied: query
SELECT 'records_hospital' AS source, person_id, left_out, fault FROM input_records
