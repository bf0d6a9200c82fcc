-- One row per site and reason, with the deaths that it removes where deaths are the events. All who
-- have a date of death are entered under `input`, with a minus sign.
--
-- The reasons that depend on the time rules are in `event_counts`, as for tumours.
--
-- when: death_outcome
WITH by_cause AS (
    SELECT code_id, count(*) AS deaths FROM placed_tumours WHERE code_id < 0 GROUP BY code_id
),

totals AS (
    SELECT count(*) AS deaths, count(left_out) AS of_others
    FROM all_persons
    WHERE death_date IS NOT NULL
)

SELECT s.site, 'input' AS reason, -t.deaths AS deaths
FROM totals AS t
CROSS JOIN sites AS s
UNION ALL
SELECT s.site, 'person_left_out' AS reason, t.of_others AS deaths
FROM totals AS t
CROSS JOIN sites AS s
UNION ALL
SELECT s.site, CASE WHEN k.code IS NULL THEN 'no_code' ELSE 'other_site' END AS reason, b.deaths
FROM by_cause AS b
INNER JOIN causes AS k ON b.code_id = k.code_id
CROSS JOIN sites AS s
LEFT JOIN cause_sites AS c ON b.code_id = c.code_id AND s.site = c.site
WHERE c.site IS NULL
UNION ALL
SELECT
    d.site,
    CASE WHEN d.diagnosis_date < s.start_date THEN 'before_study' ELSE 'after_study' END AS reason,
    1 AS deaths
FROM site_deaths AS d
CROSS JOIN study AS s
WHERE d.diagnosis_date NOT BETWEEN s.start_date AND s.end_date
