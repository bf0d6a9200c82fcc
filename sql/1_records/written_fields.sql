-- One row per text that stands in a code column of a table of records, with how often it is used.
--
-- A hundred million records have some thousand such texts, so conditions are looked up once for
-- each. However many conditions a study has, the records are read once here and once to select.
--
-- when: records
-- stored: always
SELECT source, coding, field, count(CASE WHEN left_out IS NULL THEN 1 END) AS uses
FROM record_fields
WHERE field IS NOT NULL AND coding IS NOT NULL
GROUP BY source, coding, field
