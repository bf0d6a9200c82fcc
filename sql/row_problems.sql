-- One row per kind of fault in the selected rows of an input, with a count and an example.
-- Any of these stops a run. An input's `fault` is its first unreadable `column:value`.
WITH faults (source, fault) AS (
    SELECT 'persons', fault FROM input_persons WHERE is_selected AND fault IS NOT NULL
    UNION ALL
    SELECT 'residence', fault FROM input_residence WHERE is_selected AND fault IS NOT NULL
    UNION ALL
    SELECT 'diagnoses', fault FROM input_diagnoses WHERE is_selected AND fault IS NOT NULL
    UNION ALL
    SELECT 'population', fault FROM input_population WHERE is_selected AND fault IS NOT NULL
    UNION ALL
    SELECT 'cells', fault FROM input_cells WHERE is_selected AND fault IS NOT NULL
),

used_sites AS (
    SELECT DISTINCT site FROM site_codes
),

used_codings AS (
    SELECT DISTINCT coding FROM codes WHERE coding IS NOT NULL
),

found (source, column_name, cause, example) AS (
    SELECT
        source,
        split_part(fault, ':', 1),
        CASE WHEN fault = split_part(fault, ':', 1) || ':' THEN 'empty' ELSE 'unreadable' END,
        substring(fault, CAST(length(split_part(fault, ':', 1)) AS INTEGER) + 2)
    FROM faults
    UNION ALL
    SELECT 'persons', 'person_id', 'duplicate_person', CAST(person_id AS VARCHAR)
    FROM duplicate_persons
    WHERE person_id IS NOT NULL
    UNION ALL
    SELECT 'persons', 'birth_date', 'impossible_date', CAST(birth_date AS VARCHAR)
    FROM persons
    WHERE birth_date < DATE '1600-01-01' OR birth_date > DATE '2999-12-31'
    UNION ALL
    SELECT 'persons', 'death_date', 'death_before_birth', CAST(person_id AS VARCHAR)
    FROM persons
    WHERE death_date < birth_date
    UNION ALL
    SELECT 'persons', 'exit_date', 'exit_before_entry', CAST(person_id AS VARCHAR)
    FROM persons
    WHERE exit_date < entry_date
    UNION ALL
    SELECT 'residence', 'end_date', 'end_before_start', CAST(person_id AS VARCHAR)
    FROM residence
    WHERE end_date < start_date
    UNION ALL
    SELECT 'diagnoses', 'diagnosis_date', 'impossible_date', CAST(diagnosis_date AS VARCHAR)
    FROM diagnoses
    WHERE diagnosis_date < DATE '1600-01-01' OR diagnosis_date > DATE '2999-12-31'
    UNION ALL
    SELECT 'diagnoses', 'code', 'malformed_code', code || ' as ' || coding
    FROM diagnoses
    WHERE
        NOT CASE
            WHEN coding = 'icd10' THEN regexp_matches(code, '^[A-Z][0-9][0-9A-Z]{1,5}$')
            WHEN coding IN ('icd9', 'icd8') THEN regexp_matches(code, '^[0-9EVY][0-9]{2,4}$')
            ELSE regexp_matches(code, '^[0-9]{3,5}$')
        END
    UNION ALL
    SELECT 'diagnoses', 'code', 'site_lacks_coding', s.site || ' in ' || c.coding
    FROM used_codings AS c
    CROSS JOIN used_sites AS s
    WHERE NOT EXISTS (SELECT 1 FROM site_codes AS k WHERE k.site = s.site AND k.coding = c.coding)
)

SELECT source, column_name, cause, count(*) AS occurrences, min(example) AS example
FROM found
GROUP BY source, column_name, cause
