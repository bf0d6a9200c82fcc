-- One row per row of an input that is odd although it can be read, with the cause.
--
-- Only `atrisk check` and `atrisk query` read this. `link_problems` has what a run warns of.
--
-- when: register
WITH organs (coding, code_from, code_to, sex) AS (
    VALUES
    ('icd10', 'C51', 'C58', 'female'), ('icd10', 'C60', 'C63', 'male'),
    ('icd9', '179', '184', 'female'), ('icd9', '185', '187', 'male'),
    ('icd8', '180', '184', 'female'), ('icd8', '185', '187', 'male'),
    ('icd7', '171', '176', 'female'), ('icd7', '177', '179', 'male')
),

coded AS (
    SELECT
        person_id,
        sex,
        diagnosis_date,
        coding,
        code,
        behaviour,
        substring(code, 1, 3) AS category,
        CASE coding
            WHEN 'icdo3' THEN 'icd10' WHEN 'icd7_sweden' THEN 'icd7' ELSE CAST(coding AS VARCHAR)
        END AS revision
    FROM linked_diagnoses
    WHERE code IS NOT NULL
),

cancer_codes AS (
    SELECT DISTINCT c.coding, c.code
    FROM codes AS c
    INNER JOIN site_codes AS s
        ON
            c.site_coding = s.coding
            AND rpad(c.full_code, CAST(length(s.code_from) AS INTEGER), '9') >= s.code_from
            AND rpad(c.full_code, CAST(length(s.code_to) AS INTEGER), '0') <= s.code_to
),

reach AS (
    SELECT
        r.person_id,
        r.start_date,
        max(r.end_date) OVER (
            PARTITION BY r.person_id
            ORDER BY r.start_date, r.end_date
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS previous_end
    FROM residence AS r
    WHERE
        r.start_date <= r.end_date
        AND r.person_id IN (
            SELECT m.person_id FROM residence AS m GROUP BY m.person_id HAVING count(*) > 1
        )
),

found (source, column_name, cause, person_id, on_date, code) AS (
    SELECT 'diagnoses', 'person_id', 'duplicate_tumour', person_id, diagnosis_date, code
    FROM repeated_tumours
    UNION ALL
    SELECT
        'diagnoses',
        'diagnosis_date',
        CASE
            WHEN diagnosis_date < birth_date THEN 'diagnosis_before_birth'
            WHEN diagnosis_date > death_date THEN 'diagnosis_after_death'
            ELSE 'implausible_age_at_diagnosis'
        END,
        person_id,
        diagnosis_date,
        code
    FROM linked_diagnoses
    WHERE
        diagnosis_date < birth_date
        OR diagnosis_date > death_date
        OR is_over_125(birth_date, diagnosis_date)
    UNION ALL
    SELECT 'diagnoses', 'code', 'site_against_sex', t.person_id, t.diagnosis_date, t.code
    FROM coded AS t
    INNER JOIN organs AS o ON t.revision = o.coding AND t.category BETWEEN o.code_from AND o.code_to
    WHERE CAST(t.sex AS VARCHAR) NOT IN (o.sex, 'unknown')
    UNION ALL
    SELECT 'diagnoses', 'code', 'unknown_code', person_id, diagnosis_date, code
    FROM coded
    WHERE
        (revision = 'icd10' AND category IN ('C27', 'C28', 'C29', 'C35', 'C36', 'C59'))
        OR (coding = 'icd10' AND category IN ('C42', 'C87', 'C89', 'C98', 'C99'))
    UNION ALL
    SELECT 'diagnoses', 'code', 'not_a_cancer_code', t.person_id, t.diagnosis_date, t.code
    FROM coded AS t
    LEFT JOIN cancer_codes AS c ON t.coding = c.coding AND t.code = c.code
    WHERE c.code IS NULL AND t.coding <> 'icdo3' AND t.category NOT IN ('C98', 'C99')
    UNION ALL
    SELECT 'residence', 'start_date', 'overlapping_spell', person_id, start_date, NULL
    FROM reach
    WHERE start_date <= previous_end
    UNION ALL
    SELECT 'residence', 'start_date', 'outside_life', r.person_id, r.start_date, NULL
    FROM residence AS r
    INNER JOIN checked_persons AS p
        ON r.person_id = p.person_id AND (r.end_date < p.birth_date OR r.start_date > p.death_date)
    UNION ALL
    SELECT 'migrations', 'date', 'outside_life', m.person_id, m.date, NULL
    FROM screened_migrations AS m
    INNER JOIN checked_persons AS p
        ON m.person_id = p.person_id AND (m.date < p.birth_date OR m.date > p.death_date)
    WHERE m.left_out IS NULL
    UNION ALL
    SELECT 'persons', 'entry_date', 'outside_life', person_id, entry_date, NULL
    FROM checked_persons
    WHERE exit_date < birth_date OR entry_date > death_date
    UNION ALL
    SELECT source, 'person_id', 'no_such_person', person_id, on_date, NULL
    FROM orphan_rows
)

SELECT source, column_name, cause, person_id, on_date, code
FROM found
