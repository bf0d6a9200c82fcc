-- One row per fault in a row of an input: a value that cannot be read, or a contradiction.
--
-- With `register.exclude_impossible`, the `screened_` steps leave these rows out. Otherwise they
-- stop a run: see 8_checks/impossible_rows.
--
-- when: always
-- stored: always
WITH suspects (source, person_id, left_out, fault, contradiction) AS (
    -- A contradiction is written as `cause:column`, like the start of a `fault`.
    SELECT
        'persons', person_id, left_out, fault,
        CASE
            WHEN death_date < birth_date THEN 'death_before_birth:death_date'
            WHEN exit_date < entry_date THEN 'exit_before_entry:exit_date'
        END
    FROM imputed_persons
    WHERE fault IS NOT NULL OR death_date < birth_date OR exit_date < entry_date
    UNION ALL
    SELECT
        'residence', person_id, left_out, fault,
        CASE WHEN end_date < start_date THEN 'end_before_start:end_date' END
    FROM migration_residence
    WHERE fault IS NOT NULL OR end_date < start_date
    UNION ALL
    SELECT
        'exposures', person_id, left_out, fault,
        CASE WHEN end_date < start_date THEN 'end_before_start:end_date' END
    FROM imputed_exposures
    WHERE fault IS NOT NULL OR end_date < start_date
    UNION ALL
    SELECT 'diagnoses', person_id, left_out, fault, CAST(NULL AS VARCHAR)
    FROM imputed_diagnoses
    WHERE fault IS NOT NULL
    UNION ALL
    SELECT CAST(source AS VARCHAR), person_id, left_out, fault, NULL
    FROM record_rows
    WHERE fault IS NOT NULL
    UNION ALL
    SELECT
        CAST(source AS VARCHAR), person_id, left_out, fault,
        CASE WHEN end_date_latest < start_date_earliest THEN 'end_before_start:end_date' END
    FROM spell_rows
    WHERE fault IS NOT NULL OR end_date_latest < start_date_earliest
    UNION ALL
    SELECT 'deaths', person_id, left_out, fault, NULL FROM input_deaths WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'migrations', person_id, left_out, fault, NULL
    FROM input_migrations
    WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'population', NULL, left_out, fault, NULL FROM input_population WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'cells', NULL, left_out, fault, CAST(NULL AS VARCHAR)
    FROM input_cells
    WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'subjects', NULL, left_out, fault, CAST(NULL AS VARCHAR)
    FROM input_subjects
    WHERE fault IS NOT NULL
),

-- A value must be readable unless `where` filters its row out. A contradiction matters only in a
-- row that is not left out at all. One row can have both.
faults AS (
    SELECT
        s.source,
        s.person_id,
        CASE
            WHEN k.is_value AND coalesce(s.left_out, '') <> 'filtered_out' THEN s.fault
            WHEN NOT k.is_value AND s.left_out IS NULL
                THEN s.contradiction || ':' || coalesce(CAST(s.person_id AS VARCHAR), '')
        END AS fault
    FROM suspects AS s
    CROSS JOIN (VALUES (TRUE), (FALSE)) AS k (is_value)
)

SELECT
    source,
    person_id,
    split_part(fault, ':', 2) AS column_name,
    split_part(fault, ':', 1) AS cause,
    substring(
        fault, CAST(length(split_part(fault, ':', 1) || split_part(fault, ':', 2)) AS INTEGER) + 3
    ) AS example
FROM faults
WHERE fault IS NOT NULL
UNION ALL
SELECT
    'persons' AS source, person_id, 'person_id' AS column_name, 'duplicate_person' AS cause,
    CAST(person_id AS VARCHAR) AS example
FROM repeated_ids
UNION ALL
SELECT
    'deaths' AS source, person_id, 'death_date' AS column_name, 'two_deaths' AS cause,
    CAST(person_id AS VARCHAR) AS example
FROM input_deaths
WHERE left_out IS NULL
GROUP BY person_id
HAVING max(death_date_earliest) > min(death_date_latest)
