-- One row per site, definition, unit and reason, with the amount that it removes from a ready
-- table. The table's total is entered under `input`, with a minus sign.
--
-- when: ready_cells
-- replaces: attrition
-- stored: always
WITH parts (site, definition, reason, events, person_years) AS (
    SELECT site, definition, 'input', -events, -person_years
    FROM table_rows
    UNION ALL
    SELECT site, definition, excluded, events, person_years
    FROM table_rows
    WHERE excluded IS NOT NULL
)

SELECT
    p.site,
    p.definition,
    u.unit,
    p.reason,
    CAST(
        CASE u.unit
            WHEN 'tumours' THEN round(coalesce(sum(p.events), 0))
            ELSE round(CAST(coalesce(sum(p.person_years), 0) AS DECIMAL(24, 9)) * 365.25)
        END AS BIGINT
    ) AS amount
FROM parts AS p
CROSS JOIN (VALUES ('days'), ('tumours')) AS u (unit)
GROUP BY p.site, p.definition, u.unit, p.reason
