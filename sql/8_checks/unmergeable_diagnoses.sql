-- One row per diagnosis that is not in ICD-O-3, which the rules for multiple primaries need.
--
-- when: multiple_primaries
SELECT person_id, CAST(coding AS VARCHAR) AS coding
FROM screened_diagnoses
WHERE left_out IS NULL AND coding <> 'icdo3'
