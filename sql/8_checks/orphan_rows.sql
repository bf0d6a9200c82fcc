-- One row per row of another table whose id is on no row of the persons table.
--
-- when: persons
WITH mentions (source, person_id, on_date, left_out) AS (
    SELECT 'diagnoses', person_id, diagnosis_date, left_out FROM all_diagnoses
    UNION ALL
    SELECT 'residence', person_id, start_date, left_out FROM screened_residence
    UNION ALL
    SELECT 'deaths', person_id, death_date, left_out FROM screened_deaths
    UNION ALL
    SELECT 'migrations', person_id, date, left_out FROM screened_migrations
    UNION ALL
    SELECT 'exposures', person_id, start_date, left_out FROM screened_exposures
    UNION ALL
    SELECT CAST(source AS VARCHAR), person_id, start_date, left_out FROM spell_rows
)

SELECT m.source, m.person_id, m.on_date
FROM mentions AS m
WHERE
    m.left_out IS NULL
    AND m.person_id IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM input_persons AS p WHERE p.person_id = m.person_id)
