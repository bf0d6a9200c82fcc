-- One row per reason and unit, with the cases or controls that it removes.
-- The table's total is entered under `input`, with a minus sign.
--
-- when: subjects
-- replaces: attrition
-- stored: always
WITH parts (reason, cases, controls) AS (
    SELECT 'input', -sum(cases), -sum(controls) FROM input_subjects
    UNION ALL
    SELECT left_out, sum(cases), sum(controls)
    FROM input_subjects
    WHERE left_out IS NOT NULL
    GROUP BY left_out
)

SELECT
    'unspecified' AS site,
    'unspecified' AS definition,
    u.unit,
    p.reason,
    CAST(coalesce(CASE u.unit WHEN 'cases' THEN p.cases ELSE p.controls END, 0) AS BIGINT) AS amount
FROM parts AS p
CROSS JOIN (VALUES ('cases'), ('controls')) AS u (unit)
