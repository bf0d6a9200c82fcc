-- One row per row of an input that cannot be read or contradicts itself, with the cause.
--
-- With `register.exclude_impossible`, the `screened_` steps leave these out. Otherwise they stop a
-- run: see 8_checks/impossible_rows.
--
-- when: always
-- stored: always
WITH faults (source, person_id, fault, left_out) AS (
    SELECT 'persons', person_id, fault, left_out FROM imputed_persons WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'residence', person_id, fault, left_out FROM migration_residence WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'diagnoses', person_id, fault, left_out FROM imputed_diagnoses WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'deaths', person_id, fault, left_out FROM input_deaths WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'migrations', person_id, fault, left_out FROM input_migrations WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'exposures', person_id, fault, left_out FROM imputed_exposures WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'population', NULL, fault, left_out FROM input_population WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'cells', NULL, fault, left_out FROM input_cells WHERE fault IS NOT NULL
    UNION ALL
    SELECT 'subjects', NULL, fault, left_out FROM input_subjects WHERE fault IS NOT NULL
),

duplicates AS (
    SELECT person_id
    FROM imputed_persons
    WHERE coalesce(left_out, '') NOT IN ('filtered_out', 'impossible')
    GROUP BY person_id
    HAVING count(*) > 1
),

contradictions (source, person_id, column_name, cause) AS (
    SELECT 'persons', person_id, 'person_id', 'duplicate_person'
    FROM duplicates
    WHERE person_id IS NOT NULL
    UNION ALL
    SELECT
        'persons',
        person_id,
        CASE WHEN death_date < birth_date THEN 'death_date' ELSE 'exit_date' END,
        CASE WHEN death_date < birth_date THEN 'death_before_birth' ELSE 'exit_before_entry' END
    FROM imputed_persons
    WHERE left_out IS NULL AND (death_date < birth_date OR exit_date < entry_date)
    UNION ALL
    SELECT 'residence', person_id, 'end_date', 'end_before_start'
    FROM migration_residence
    WHERE left_out IS NULL AND end_date < start_date
    UNION ALL
    SELECT 'exposures', person_id, 'end_date', 'end_before_start'
    FROM imputed_exposures
    WHERE left_out IS NULL AND end_date < start_date
    UNION ALL
    SELECT 'deaths', person_id, 'death_date', 'two_deaths'
    FROM input_deaths
    WHERE left_out IS NULL
    GROUP BY person_id
    HAVING max(death_date_earliest) > min(death_date_latest)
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
WHERE coalesce(left_out, '') NOT IN ('filtered_out', 'impossible')
UNION ALL
SELECT source, person_id, column_name, cause, CAST(person_id AS VARCHAR) AS example
FROM contradictions
