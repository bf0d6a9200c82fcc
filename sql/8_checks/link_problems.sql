-- One row per kind of fault that shows once the tables are linked, with a count and an example.
-- Those marked `is_error` stop a run. The others are warnings.
--
-- when: always
-- grouping: allowed
WITH openings AS (
    -- Those who appear on the study's first day are missing from the count of the day before.
    SELECT
        sum(CASE WHEN begins_on_first_day THEN spells ELSE 0 END) AS appearing,
        sum(spells) AS present
    FROM residence_totals
    WHERE holds_first_day
),

coding_signs AS (
    -- ICD-O-3 has C42 for blood and marrow, and gives a melanoma or lymphoma its organ's code.
    -- ICD-10 has no C42, and has codes of its own for those tumours.
    SELECT
        code_id,
        coding = 'icd10' AND (
            code LIKE 'C42%'
            OR (code LIKE 'C44%' AND morphology BETWEEN 8720 AND 8790)
            OR (regexp_matches(code, '^C[0-7]') AND morphology BETWEEN 9590 AND 9989)
        ) AS is_like_icdo3,
        coding = 'icdo3' AND behaviour IS NULL AS lacks_behaviour
    FROM codes
),

odd_codings AS (
    SELECT
        count(CASE WHEN c.is_like_icdo3 THEN 1 END) AS like_icdo3,
        count(CASE WHEN c.lacks_behaviour THEN 1 END) AS without_behaviour
    FROM placed_tumours AS t
    INNER JOIN coding_signs AS c ON t.code_id = c.code_id
    WHERE c.is_like_icdo3 OR c.lacks_behaviour
),

close_events AS (
    SELECT
        t.site,
        count(*) AS events,
        count(CASE
            WHEN date_diff('day', t.previous_date, t.diagnosis_date) BETWEEN 1 AND 28 THEN 1
        END) AS repeats
    FROM site_tumours AS t
    WHERE
        t.not_at_risk IS NULL
        AND EXISTS (SELECT 1 FROM definitions AS d WHERE NOT d.stop_at_site AND NOT d.counts_deaths)
    GROUP BY t.site
),

found (source, column_name, cause, is_error, occurrences, example) AS (
    SELECT source, column_name, cause, TRUE, occurrences, example
    FROM link_errors
    UNION ALL
    SELECT s.causes_from, 'cause_of_death', c.cause, c.is_error, c.occurrences, c.example
    FROM cause_problems AS c
    CROSS JOIN study AS s
    UNION ALL
    SELECT
        'diagnoses', 'morphology', 'ungrouped_morphology', FALSE, count(*),
        coalesce(CAST(min(morphology) AS VARCHAR), 'an empty one')
    FROM ungrouped_tumours
    UNION ALL
    SELECT source, column_name, cause, FALSE, occurrences, example
    FROM record_doubts
    UNION ALL
    SELECT 'persons', NULL, 'short_sets', FALSE, count(*), NULL
    FROM short_sets
    UNION ALL
    SELECT 'persons', NULL, 'no_comparator', FALSE, count(*), NULL
    FROM short_sets
    WHERE comparators = 0
    UNION ALL
    SELECT CAST(x.source AS VARCHAR), 'person_id', 'no_such_person', FALSE, count(*), NULL
    FROM spell_rows AS x
    WHERE
        x.left_out IS NULL
        AND NOT EXISTS (SELECT 1 FROM input_persons AS p WHERE p.person_id = x.person_id)
    GROUP BY x.source
    UNION ALL
    SELECT 'diagnoses', 'code', 'no_code', FALSE, count(*), NULL
    FROM tumours
    WHERE code IS NULL
    UNION ALL
    SELECT 'diagnoses', 'morphology', 'no_morphology', FALSE, count(*), NULL
    FROM tumours
    WHERE coding = 'icdo3' AND morphology IS NULL
    UNION ALL
    SELECT 'diagnoses', 'code', 'icdo3_as_icd10', FALSE, like_icdo3, NULL
    FROM odd_codings
    UNION ALL
    SELECT 'diagnoses', 'behaviour', 'no_behaviour', FALSE, without_behaviour, NULL
    FROM odd_codings
    UNION ALL
    SELECT 'diagnoses', 'diagnosis_date', 'repeated_event', FALSE, sum(repeats), min(site)
    FROM close_events
    -- More than one event in twenty follows another within four weeks, as readmissions do.
    WHERE repeats * 20 > events
    UNION ALL
    SELECT 'diagnoses', 'diagnosis_date', 'counted_without_time', FALSE, count(*), NULL
    FROM site_tumours AS t
    CROSS JOIN study AS s
    WHERE
        NOT s.has_cohort_entry
        AND t.not_at_risk IN ('before_entry', 'in_latency', 'after_exit')
        AND EXISTS (SELECT 1 FROM definitions AS d WHERE d.is_aggregate AND NOT d.counts_deaths)
    UNION ALL
    SELECT 'persons', NULL, 'no_latency_on_arrival', FALSE, count(*), NULL
    FROM arrivals_without_latency
    UNION ALL
    SELECT 'persons', NULL, 'early_emigration', FALSE, count(*), NULL
    FROM eligibility AS e
    CROSS JOIN study AS s
    WHERE
        s.censor_at_emigration
        AND NOT s.has_cohort_entry
        AND (s.has_latency OR s.min_age > 0)
        AND e.previous_end >= greatest(s.start_date, e.entered_on)
        AND e.previous_end < e.eligible_from
        AND greatest(e.eligible_from, e.resident_from) <= least(e.eligible_to, e.resident_to)
    UNION ALL
    SELECT 'exposures', 'start_date', 'exposed_on_event_day', FALSE, count(*), NULL
    FROM exposure_spells AS x
    CROSS JOIN study AS s
    WHERE
        NOT s.has_stated_lag
        AND EXISTS (
            SELECT 1 FROM outcomes AS o
            WHERE
                o.person_id = x.person_id
                AND o.diagnosis_date = x.first_day
                AND o.excluded IS NULL
        )
    UNION ALL
    SELECT 'population', 'age', 'population_of_unknown_age', FALSE, count(*), NULL
    FROM input_population
    WHERE left_out IS NULL AND age IS NULL AND population > 0
    UNION ALL
    SELECT 'cells', 'person_years', 'events_without_time', FALSE, count(*), NULL
    FROM table_rows
    WHERE excluded IS NULL AND events > 0 AND person_years = 0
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
    FROM screened_deaths AS d
    WHERE
        d.left_out IS NULL
        AND NOT EXISTS (SELECT 1 FROM input_persons AS p WHERE p.person_id = d.person_id)
    UNION ALL
    SELECT 'migrations', 'person_id', 'no_such_person', FALSE, count(*), NULL
    FROM screened_migrations AS m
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
        AND EXISTS (SELECT 1 FROM definitions AS d WHERE NOT d.stop_at_site AND NOT d.counts_deaths)
    UNION ALL
    SELECT 'diagnoses', 'code', 'code_too_short', FALSE, count(*), min(label)
    FROM short_codes
    UNION ALL
    SELECT 'residence', 'person_id', 'never_resident', FALSE, count(*), NULL
    FROM person_residence
    WHERE resident_from IS NULL
    UNION ALL
    SELECT 'persons', NULL, 'no_opening_count', FALSE, o.appearing, NULL
    FROM openings AS o
    CROSS JOIN study AS s
    -- More than 1% of those present on the first day were not there the day before.
    WHERE s.counts_population AND o.appearing * 100 > o.present
    UNION ALL
    SELECT 'persons', 'birth_date', 'implausible_age', FALSE, sum(spells), NULL
    FROM residence_totals
    WHERE passes_125
    UNION ALL
    SELECT 'population', NULL, 'unknown_stratum', FALSE, count(*), min(label)
    FROM population_gaps
    WHERE has_events AND is_unknown
    UNION ALL
    SELECT 'population', NULL, 'population_gap', FALSE, count(*), min(label)
    FROM population_gaps
    WHERE NOT has_events AND NOT is_unknown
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
