-- One row per person with an impossible row in any table but the diagnoses.
-- Their time at risk is unknown, so all of it is excluded.
SELECT DISTINCT person_id
FROM impossible_rows_before_exclusion
WHERE source <> 'diagnoses' AND person_id IS NOT NULL
