-- One row per id in the diagnoses, with their number. Only the tumours of persons with several need
-- putting in order, which spares sorting everyone else's.
SELECT person_id, CAST(count(*) AS INTEGER) AS diagnoses
FROM diagnoses
GROUP BY person_id
