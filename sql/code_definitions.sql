-- One row per coding of a diagnosis and definition. `stops_all_sites` says that the coding is among
-- the definition's `stopping_codes`, so that its tumours need no stop of their own site.
SELECT
    c.code_id,
    d.definition,
    d.is_aggregate,
    d.stops_at_site,
    x.code_id IS NOT NULL AS stops_all_sites
FROM codes AS c
CROSS JOIN definitions AS d
LEFT JOIN stopping_codes AS x ON c.code_id = x.code_id AND d.definition = x.definition
