-- One row per first tumour that ends a patient's time at risk of its own site, under a definition.
--
-- It is stored because, under a memory limit, DuckDB fails if it makes it within the next join.
--
-- when: persons and fast
-- stored: always
SELECT person_id, site, definition, diagnosis_date AS stop_date, every_site_stop
FROM site_histories
WHERE can_stop AND previous_date IS NULL AND coalesce(diagnosis_date <= every_site_stop, TRUE)
UNION ALL
SELECT person_id, site, definition, stop_date, every_site_stop
FROM unmet_stops
WHERE coalesce(stop_date <= every_site_stop, TRUE)
