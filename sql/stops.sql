-- One row per person and definition: the first diagnosis that ends their time at risk for every
-- site, such as any cancer under `first_ever`. That day is still at risk.
SELECT person_id, definition, stop_date
FROM earliest_stops
UNION ALL
SELECT person_id, definition, diagnosis_date AS stop_date
FROM stopping_tumours
WHERE NOT has_several
