-- One row per kind of fault in a table of records that stops a run, with a count and an example.
--
-- `exclude_impossible` makes warnings of those that `is_excludable`.
--
-- when: records
WITH coded AS (
    SELECT DISTINCT k.condition, k.source, k.coding, c.of_index
    FROM condition_codes AS k
    INNER JOIN conditions AS c ON k.condition = c.condition
),

-- The codings that a condition's table uses, and for which the condition has no list.
lacking AS (
    SELECT DISTINCT k.source, k.of_index, k.condition, w.coding
    FROM coded AS k
    INNER JOIN written_fields AS w ON k.source = w.source
    WHERE
        w.uses > 0
        AND NOT EXISTS (
            SELECT 1 FROM coded AS other
            WHERE
                other.condition = k.condition AND other.source = k.source
                AND other.coding = w.coding
        )
),

found (source, column_name, cause, is_excludable, occurrences, example) AS (
    SELECT
        source, CAST(NULL AS VARCHAR), 'malformed_record_code', TRUE, sum(uses),
        min(code || ' as ' || coding)
    FROM record_codes
    WHERE NOT is_well_formed AND uses > 0
    GROUP BY source
    UNION ALL
    SELECT source, 'date', 'record_before_birth', TRUE, count(*), min(CAST(person_id AS VARCHAR))
    FROM condition_records
    WHERE left_out = 'before_birth'
    GROUP BY source
    UNION ALL
    SELECT
        source, NULL, 'condition_lacks_coding', FALSE, count(*), min(condition || ' in ' || coding)
    FROM lacking
    WHERE of_index IS NULL
    GROUP BY source
    UNION ALL
    SELECT
        source, NULL, 'index_lacks_coding', FALSE, count(DISTINCT coding),
        min(of_index || ' in ' || coding)
    FROM lacking
    WHERE of_index IS NOT NULL
    GROUP BY source
    UNION ALL
    SELECT r.source, NULL, 'no_days', FALSE, count(*), min(x.factor)
    FROM condition_records AS r
    INNER JOIN exposure_rules AS x ON r.condition = x.condition
    WHERE r.left_out IS NULL AND x.days IS NULL AND r.days IS NULL
    GROUP BY r.source
)

SELECT
    CAST(source AS VARCHAR) AS source, column_name, cause, is_excludable,
    CAST(occurrences AS BIGINT) AS occurrences, example
FROM found
