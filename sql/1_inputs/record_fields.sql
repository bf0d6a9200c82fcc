-- One row per row of any table of records and code column, with what is written there.
--
-- A run has a branch like the one below for each table.
--
-- when: records
-- supplied: query
SELECT
    'records_hospital' AS source,
    r.person_id, r.record_date, r.record_date_earliest, r.record_date_latest, r.coding,
    CASE c.n WHEN 1 THEN r.field_1 END AS field,
    r.days, r.left_out, r.fault
FROM input_records AS r
CROSS JOIN (VALUES (1)) AS c (n)
