-- One row per kind of fault that shows once the tables are linked, with a count and an example.
-- Those marked `is_error` stop a run; the others are warnings.
WITH openings AS (
    -- Those who appear on the study's first day are missing from the count of the day before.
    SELECT
        sum(CASE WHEN kind = 'opens_at_start' THEN stays ELSE 0 END) AS appearing,
        sum(stays) AS present
    FROM stay_totals
    WHERE kind IN ('opens_at_start', 'spans_start')
),

finer_than_morphology AS (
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

found (source, column_name, cause, is_error, occurrences, example) AS (
    SELECT
        'diagnoses', 'diagnosis_date', 'diagnosis_before_birth', TRUE, count(*),
        min(coalesce(CAST(person_id AS VARCHAR), CAST(diagnosis_date AS VARCHAR)))
    FROM tumours
    WHERE age < 0
    UNION ALL
    SELECT 'diagnoses', 'code', 'no_code', FALSE, count(*), NULL
    FROM tumours
    WHERE code IS NULL
    UNION ALL
    SELECT 'diagnoses', 'morphology', 'no_morphology', FALSE, count(*), NULL
    FROM tumours
    WHERE coding = 'icdo3' AND morphology IS NULL
    UNION ALL
    SELECT 'diagnoses', 'age', 'unknown_age', FALSE, count(*), NULL
    FROM tumours
    WHERE age IS NULL
    UNION ALL
    SELECT 'diagnoses', 'person_id', 'no_such_person', FALSE, count(*), NULL
    FROM unlinked_diagnoses
    WHERE reason = 'no_such_person'
    UNION ALL
    SELECT 'deaths', 'person_id', 'no_such_person', FALSE, count(*), NULL
    FROM input_deaths AS d
    WHERE
        d.left_out IS NULL
        AND NOT EXISTS (SELECT 1 FROM input_persons AS p WHERE p.person_id = d.person_id)
    UNION ALL
    SELECT 'migrations', 'person_id', 'no_such_person', FALSE, count(*), NULL
    FROM input_migrations AS m
    WHERE
        m.left_out IS NULL
        AND NOT EXISTS (SELECT 1 FROM input_persons AS p WHERE p.person_id = m.person_id)
    UNION ALL
    SELECT
        'diagnoses', 'person_id', 'duplicate_tumour', FALSE, count(*),
        min(CAST(r.person_id AS VARCHAR))
    FROM repeated_tumours AS r
    CROSS JOIN study AS s
    WHERE
        r.diagnosis_date BETWEEN s.start_date AND s.end_date
        AND EXISTS (SELECT 1 FROM definitions AS d WHERE NOT d.stops_at_site)
    UNION ALL
    SELECT 'diagnoses', 'code', 'site_lacks_morphology', TRUE, count(*), min(site)
    FROM finer_than_morphology
    UNION ALL
    SELECT 'diagnoses', 'code', 'code_too_short', FALSE, count(*), min(label)
    FROM short_codes
    UNION ALL
    SELECT 'residence', 'person_id', 'never_resident', FALSE, sum(stays), NULL
    FROM stay_totals
    WHERE kind = 'never_resident'
    UNION ALL
    SELECT 'persons', NULL, 'no_opening_count', FALSE, o.appearing, NULL
    FROM openings AS o
    CROSS JOIN study AS s
    WHERE s.counts_population AND o.appearing * 100 > o.present
    UNION ALL
    SELECT 'persons', 'birth_date', 'implausible_age', FALSE, sum(stays), NULL
    FROM stay_totals
    WHERE has_days AND passes_125
    UNION ALL
    SELECT 'population', 'period', 'year_missing', TRUE, count(*), CAST(min(y.year) AS VARCHAR)
    FROM years AS y
    WHERE NOT EXISTS (SELECT 1 FROM population_years AS p WHERE p.year = y.year)
    UNION ALL
    SELECT 'population', NULL, 'tumours_without_population', TRUE, count(*), min(label)
    FROM population_gaps
    WHERE has_events AND NOT is_unknown
    UNION ALL
    SELECT 'population', NULL, 'unknown_stratum', FALSE, count(*), min(label)
    FROM population_gaps
    WHERE has_events AND is_unknown
    UNION ALL
    SELECT 'population', NULL, 'population_gap', FALSE, count(*), min(label)
    FROM population_gaps
    WHERE NOT has_events AND NOT is_unknown
    UNION ALL
    SELECT
        'exposures', 'start_date', 'overlapping_levels', TRUE, count(*),
        min(CAST(person_id AS VARCHAR))
    FROM exposure_spells
    WHERE next_start <= last_day
    UNION ALL
    SELECT 'migrations', 'direction', 'repeated_direction', FALSE, count(*), NULL
    FROM moves
    WHERE direction = previous_direction
    UNION ALL
    SELECT 'subjects', NULL, 'no_subjects', FALSE, CASE count(*) WHEN 0 THEN 1 ELSE 0 END, NULL
    FROM input_subjects
    WHERE left_out IS NULL
    UNION ALL
    SELECT 'cells', 'age', 'unknown_age', FALSE, count(*), NULL
    FROM table_rows
    WHERE excluded = 'unknown_age' AND (events > 0 OR person_years > 0)
)

SELECT source, column_name, cause, is_error, occurrences, example
FROM found
WHERE occurrences > 0
