-- One row per person and definition, with the first diagnosis that ends their time at risk of every
-- site: under `first_ever`, any cancer. That day itself is still at risk.
--
-- The diagnosis need not be in follow-up. One from before entry leaves the person no time at risk
-- at all, unless it is older than the definition's `lookback_years`. One made abroad leaves none
-- after their return.
--
-- when: persons
-- stored: always
WITH stopping_codes AS (
    SELECT d.definition, c.code_id
    FROM code_sites AS c
    INNER JOIN definition_sites AS d ON c.site = d.site
    GROUP BY d.definition, c.code_id
    HAVING count(CASE WHEN d.is_ignored THEN 1 END) = 0
)

SELECT t.person_id, c.definition, min(t.diagnosis_date) AS every_site_stop
FROM placed_tumours AS t
INNER JOIN stopping_codes AS c ON t.code_id = c.code_id
LEFT JOIN lookback AS l ON t.person_id = l.person_id AND c.definition = l.definition
WHERE coalesce(t.diagnosis_date >= l.counts_from, TRUE)
GROUP BY t.person_id, c.definition
