-- One row per distinct way in which a diagnosis is coded, and the `full_code` that sites are
-- matched by. A three-digit ICD-7 code means its subdivision 0. An ICD-O-3 tumour takes the ICD-10
-- code of its topography, unless its morphology decides, as a lymphoma's does. The X of C61X only
-- fills the fourth place.
WITH written AS (
    SELECT DISTINCT coding, code, morphology, behaviour FROM diagnoses
)

SELECT
    CAST(row_number() OVER (ORDER BY w.coding, w.code, w.morphology, w.behaviour) AS INTEGER)
        AS code_id,
    w.coding,
    w.code,
    w.morphology,
    w.behaviour,
    CASE WHEN w.coding = 'icdo3' THEN 'icd10' ELSE w.coding END AS site_coding,
    CASE
        WHEN w.coding IN ('icd7', 'icd7_sweden') THEN rpad(w.code, 4, '0')
        WHEN w.code LIKE '___X' THEN substring(w.code, 1, 3)
        ELSE coalesce(min(m.icd10), w.code)
    END AS full_code
FROM written AS w
LEFT JOIN morphology_codes AS m
    ON
        w.coding = 'icdo3'
        AND w.morphology BETWEEN m.morph_from AND m.morph_to
        AND (m.only_in IS NULL OR substring(w.code, 1, 3) = m.only_in)
        AND NOT (m.outside_blood AND w.code IN ('C42', 'C420', 'C421', 'C424'))
GROUP BY w.coding, w.code, w.morphology, w.behaviour
