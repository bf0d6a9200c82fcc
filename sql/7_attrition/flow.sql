-- One row per site, definition, unit and step from the input to the cells, with what it removes
-- and what remains. Steps that remove nothing are left out.
--
-- Where days are rounded from person-years, `rounding` is what the cells' rounding adds up to.
--
-- when: always
-- grouping: allowed
WITH chains AS (
    SELECT site, definition, unit, -sum(amount) AS remaining
    FROM attrition
    GROUP BY site, definition, unit
),

steps (site, definition, unit, reason, amount) AS (
    SELECT site, definition, unit, reason, amount
    FROM attrition
    WHERE amount <> 0 OR reason = 'input'
    UNION ALL
    SELECT c.site, c.definition, c.unit, 'rounding', c.remaining - t.days
    FROM chains AS c
    INNER JOIN rounded_days AS t ON c.site = t.site AND c.definition = t.definition
    WHERE c.unit = 'days' AND c.remaining <> t.days
    UNION ALL
    SELECT site, definition, unit, 'in_cells', 0
    FROM chains
)

SELECT
    s.site,
    s.definition,
    s.unit,
    CAST(row_number() OVER chain AS INTEGER) AS step,
    s.reason,
    CAST(CASE WHEN s.reason = 'input' THEN 0 ELSE s.amount END AS BIGINT) AS removed,
    CAST(-sum(s.amount) OVER chain AS BIGINT) AS remaining
FROM steps AS s
INNER JOIN exclusion_order AS r ON s.reason = r.reason
WINDOW chain AS (PARTITION BY s.site, s.definition, s.unit ORDER BY r.position)
