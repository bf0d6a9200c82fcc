-- One row per kind of fault that shows once the tables are linked and that stops a run, with a
-- count and an example.
--
-- when: register
WITH finer_than_morphology AS (
    -- ICD-O-3 tumours are never given C82-C84, C86 or C91-C94, but C85 or C95.
    SELECT k.site
    FROM site_codes AS k
    WHERE k.coding = 'icd10' AND EXISTS (SELECT 1 FROM codes AS c WHERE c.coding = 'icdo3')
    GROUP BY k.site
    HAVING
        count(CASE WHEN k.code_from < 'C87' AND k.code_to >= 'C82' THEN 1 END) > 0
        AND count(CASE WHEN k.code_from <= 'C85' AND k.code_to >= 'C85' THEN 1 END) = 0
        OR count(CASE WHEN k.code_from < 'C95' AND k.code_to >= 'C91' THEN 1 END) > 0
        AND count(CASE WHEN k.code_from <= 'C95' AND k.code_to >= 'C95' THEN 1 END) = 0
),

found (source, column_name, cause, occurrences, example) AS (
    SELECT
        'diagnoses', 'diagnosis_date', 'diagnosis_before_birth', count(*),
        min(coalesce(CAST(delivered_id AS VARCHAR), CAST(diagnosis_date AS VARCHAR)))
    FROM placed_tumours
    WHERE age < 0
    UNION ALL
    SELECT 'diagnoses', 'code', 'site_lacks_morphology', count(*), min(site)
    FROM finer_than_morphology
    UNION ALL
    SELECT 'population', 'period', 'year_missing', count(*), CAST(min(y.year) AS VARCHAR)
    FROM years AS y
    WHERE NOT EXISTS (SELECT 1 FROM population_years AS p WHERE p.year = y.year)
    UNION ALL
    SELECT 'population', NULL, 'tumours_without_population', count(*), min(label)
    FROM population_gaps
    WHERE has_events AND NOT is_unknown
    UNION ALL
    SELECT
        'exposures', 'start_date', 'overlapping_levels', count(*), min(CAST(person_id AS VARCHAR))
    FROM exposure_spells
    WHERE next_start <= last_day
    UNION ALL
    SELECT e.source, e.column_name, e.cause, e.occurrences, e.example
    FROM record_errors AS e
    CROSS JOIN study AS s
    WHERE NOT (e.is_excludable AND s.excludes_impossible)
)

SELECT source, column_name, cause, occurrences, example
FROM found
WHERE occurrences > 0
