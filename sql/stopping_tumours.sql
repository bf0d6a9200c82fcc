-- One row per tumour and definition under which it would end time at risk for every site.
SELECT t.person_id, c.definition, t.diagnosis_date, t.has_several
FROM placed_tumours AS t
INNER JOIN stopping_codes AS c ON t.code_id = c.code_id
LEFT JOIN lookback AS l ON t.person_id = l.person_id AND c.definition = l.definition
WHERE t.diagnosis_date >= coalesce(l.counts_from, t.diagnosis_date)
