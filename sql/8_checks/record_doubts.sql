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
)

SELECT
    source, CAST(NULL AS VARCHAR) AS column_name, 'no_record' AS cause, 1 AS occurrences,
    name AS example
FROM unmatched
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
