-- One row per definition and person with several diagnoses, with the first that is stopping.
SELECT person_id, definition, min(diagnosis_date) AS stop_date
FROM stopping_tumours
WHERE has_several
GROUP BY person_id, definition
