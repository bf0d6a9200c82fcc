-- One row per malignant tumour of a person with several diagnoses, with its groups of site and of
-- morphology. Rows that agree in day, code and morphology are one tumour here.
--
-- `extent` is where a second tumour of its histology would be the same cancer: in its site group
-- or, if it is systemic, anywhere. A tumour whose morphology is in no group has no row, and so is
-- never merged. `place` orders a person's tumours by day. On one day the higher morphology comes
-- first, as it is usually the more exact, and then the lower code.
--
-- when: multiple_primaries
-- stored: always
WITH history AS (
    SELECT person_id, diagnosis_date, code, morphology
    FROM screened_diagnoses
    WHERE
        coalesce(left_out, '') NOT IN ('filtered_out', 'impossible')
        AND coalesce(behaviour, 3) = 3
        AND code IS NOT NULL
),

repeaters AS (
    SELECT person_id FROM history GROUP BY person_id HAVING count(*) > 1
),

distinct_tumours AS (
    SELECT DISTINCT
        t.person_id, t.diagnosis_date, t.code, t.morphology,
        coalesce(g.joint_code, substring(t.code, 1, 3)) AS site_group
    FROM history AS t
    INNER JOIN repeaters AS r ON t.person_id = r.person_id
    LEFT JOIN site_groups AS g ON substring(t.code, 1, 3) = g.category
)

SELECT
    t.person_id, t.diagnosis_date, t.code, t.morphology, t.site_group, h.histology, h.is_systemic,
    CASE WHEN h.is_systemic THEN 'anywhere' ELSE t.site_group END AS extent,
    row_number() OVER (
        PARTITION BY t.person_id ORDER BY t.diagnosis_date ASC, t.morphology DESC, t.code ASC
    ) AS place
FROM distinct_tumours AS t
INNER JOIN histology_groups AS h ON t.morphology BETWEEN h.morph_from AND h.morph_to
