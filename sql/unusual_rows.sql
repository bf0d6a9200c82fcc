-- One row per row of an input that is odd but does not stop a run, with the cause.
WITH sexed_codes AS (
    SELECT DISTINCT coding, code_from, code_to, sex
    FROM cancer_sites
    WHERE sex IS NOT NULL AND site <> 'breast'
),

against_sex AS (
    SELECT DISTINCT c.coding, c.code, s.sex
    FROM codes AS c
    INNER JOIN sexed_codes AS s
        ON
            c.site_coding = s.coding
            AND substring(c.full_code, 1, CAST(length(s.code_from) AS INTEGER))
            BETWEEN s.code_from AND s.code_to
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
    INNER JOIN movers AS m ON r.person_id = m.person_id
),

found (source, cause, person_id, on_date) AS (
    SELECT 'diagnoses', 'duplicate_tumour', person_id, diagnosis_date
    FROM diagnoses
    WHERE person_id IS NOT NULL
    GROUP BY person_id, diagnosis_date, coding, code, morphology, behaviour
    HAVING count(*) > 1
    UNION ALL
    SELECT 'diagnoses', 'diagnosis_after_death', d.person_id, d.diagnosis_date
    FROM diagnoses AS d
    INNER JOIN persons AS p ON d.person_id = p.person_id AND d.diagnosis_date > p.death_date
    WHERE d.coding <> 'dated'
    UNION ALL
    SELECT 'diagnoses', 'site_against_sex', t.person_id, t.diagnosis_date
    FROM tumours AS t
    INNER JOIN against_sex AS a ON t.coding = a.coding AND t.code = a.code AND t.sex <> a.sex
    WHERE t.sex <> 'unknown'
    UNION ALL
    SELECT 'diagnoses', 'not_a_cancer_code', t.person_id, t.diagnosis_date
    FROM tumours AS t
    WHERE
        t.code IS NOT NULL
        AND coalesce(t.behaviour, 3) = 3
        AND NOT EXISTS (SELECT 1 FROM code_sites AS c WHERE c.coding = t.coding AND c.code = t.code)
    UNION ALL
    SELECT 'residence', 'overlapping_spell', person_id, start_date
    FROM reach
    WHERE start_date <= previous_end
)

SELECT source, cause, person_id, on_date
FROM found
