-- One row per kind of fault in the rows of an input, with a count and an example.
-- Any of these stops a run before the tables are linked.
--
-- when: always
-- grouping: allowed
WITH used_sites AS (
    SELECT DISTINCT site FROM site_codes WHERE coding <> 'dated'
),

used_codings AS (
    SELECT DISTINCT site_coding FROM codes WHERE site_coding <> 'dated'
),

found (source, column_name, cause, example) AS (
    SELECT source, column_name, cause, example FROM impossible_rows
    UNION ALL
    SELECT 'diagnoses', 'coding', 'not_icdo3', coding FROM unmergeable_diagnoses
    UNION ALL
    SELECT 'diagnoses', 'code', 'site_lacks_coding', s.site || ' in ' || c.site_coding
    FROM used_codings AS c
    CROSS JOIN used_sites AS s
    WHERE NOT EXISTS (
        SELECT 1 FROM site_codes AS k WHERE k.site = s.site AND k.coding = c.site_coding
    )
)

SELECT source, column_name, cause, count(*) AS occurrences, min(example) AS example
FROM found
GROUP BY source, column_name, cause
