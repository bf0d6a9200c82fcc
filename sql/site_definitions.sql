-- One row per site with any tumour, and definition. `is_covered` says that each of the site's
-- tumours is among the definition's `stopping_codes`, so that the site needs no stops of its own.
WITH codings AS (
    SELECT c.site, d.definition, c.coding, c.code, c.morphology, c.behaviour
    FROM code_sites AS c
    CROSS JOIN definitions AS d
),

coverage AS (
    SELECT c.site, c.definition, count(x.code) = count(*) AS is_covered
    FROM codings AS c
    LEFT JOIN stopping_codes AS x
        ON
            c.definition = x.definition
            AND c.coding = x.coding
            AND c.code = x.code
            AND c.morphology IS NOT DISTINCT FROM x.morphology
            AND c.behaviour IS NOT DISTINCT FROM x.behaviour
    GROUP BY c.site, c.definition
)

SELECT c.site, c.definition, d.is_aggregate, d.stops_at_site, c.is_covered
FROM coverage AS c
INNER JOIN definitions AS d ON c.definition = d.definition
