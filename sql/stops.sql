-- One row per person and definition: the first diagnosis that ends their time at risk for every
-- site, such as any cancer under `first_ever`. That day is still at risk.
SELECT t.person_id, c.definition, min(t.diagnosis_date) AS stop_date
FROM tumours AS t
INNER JOIN stopping_codes AS c
    ON
        t.coding = c.coding
        AND t.code = c.code
        AND t.morphology IS NOT DISTINCT FROM c.morphology
        AND t.behaviour IS NOT DISTINCT FROM c.behaviour
LEFT JOIN lookback AS l ON t.person_id = l.person_id AND c.definition = l.definition
WHERE t.diagnosis_date >= coalesce(l.counts_from, t.diagnosis_date)
GROUP BY t.person_id, c.definition
