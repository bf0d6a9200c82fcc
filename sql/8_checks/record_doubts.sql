-- One row per kind of oddity in the tables of records that a run warns of.
--
-- when: records
WITH shown AS (
    SELECT DISTINCT condition FROM condition_records WHERE left_out IS NULL
),

-- An index is as one condition here: that some of its diseases are absent is no surprise.
unmatched AS (
    SELECT
        coalesce(c.of_index, CAST(c.condition AS VARCHAR)) AS name,
        min(CAST(k.source AS VARCHAR)) AS source
    FROM conditions AS c
    INNER JOIN condition_codes AS k ON c.condition = k.condition
    LEFT JOIN shown AS h ON c.condition = h.condition
    GROUP BY coalesce(c.of_index, CAST(c.condition AS VARCHAR))
    HAVING count(h.condition) = 0
),

-- A code of which a condition takes only some subdivisions, such as K50 where it lists K50.1.
too_short AS (
    SELECT DISTINCT r.source, r.code || ' for ' || k.condition AS label
    FROM record_codes AS r
    INNER JOIN condition_codes AS k ON r.source = k.source AND r.coding = k.coding
    INNER JOIN conditions AS c ON k.condition = c.condition AND c.of_index IS NULL
    WHERE
        r.uses > 0
        AND r.code IN (
            substring(k.code_from, 1, CAST(length(r.code) AS INTEGER)),
            substring(k.code_to, 1, CAST(length(r.code) AS INTEGER))
        )
        AND NOT EXISTS (
            SELECT 1 FROM field_conditions AS f
            WHERE
                f.source = r.source AND f.coding = r.coding AND f.field = r.field
                AND f.condition = k.condition
        )
)

SELECT
    source, CAST(NULL AS VARCHAR) AS column_name, 'no_record' AS cause, 1 AS occurrences,
    name AS example
FROM unmatched
UNION ALL
SELECT
    CAST(source AS VARCHAR) AS source, NULL AS column_name, 'record_code_too_short' AS cause,
    count(*) AS occurrences, min(label) AS example
FROM too_short
GROUP BY source
UNION ALL
SELECT
    CAST(r.source AS VARCHAR) AS source, 'person_id' AS column_name, 'record_of_nobody' AS cause,
    count(*) AS occurrences, NULL AS example
FROM condition_records AS r
INNER JOIN unknown_persons AS u ON r.person_id = u.person_id
WHERE r.left_out = 'person_left_out'
GROUP BY r.source
UNION ALL
SELECT source, column_name, 'impossible_record' AS cause, count(*) AS occurrences, NULL AS example
FROM faulty_rows
WHERE source LIKE 'records%'
GROUP BY source, column_name
UNION ALL
SELECT e.source, e.column_name, e.cause, e.occurrences, e.example
FROM record_errors AS e
CROSS JOIN study AS s
WHERE e.is_excludable AND s.excludes_impossible
