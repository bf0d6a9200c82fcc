-- One row per person with a faulty row in any table but the diagnoses.
--
-- Their time at risk is unknown, so the whole person is excluded. A faulty diagnosis excludes only
-- that diagnosis.
--
-- when: persons and exclude_impossible
-- stored: always
SELECT DISTINCT person_id
FROM faulty_rows
WHERE source <> 'diagnoses' AND person_id IS NOT NULL
