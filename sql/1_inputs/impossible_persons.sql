-- One row per person with a faulty row in any table but the diagnoses.
--
-- noqa: disable=RF02
-- Their time at risk is unknown, so the whole person is excluded. A faulty diagnosis or record
-- excludes only itself.
--
-- when: persons and exclude_impossible
-- stored: always
SELECT DISTINCT person_id
FROM faulty_rows
CROSS JOIN study AS s
WHERE
    source <> 'diagnoses' AND person_id IS NOT NULL
    AND NOT (s.has_records AND source LIKE 'records%')
