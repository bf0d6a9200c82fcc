-- One row per row of `written_codes`, with ICD-O-3 converted to ICD-10.
--
-- A tumour keeps the code of its topography, unless its morphology decides: a melanoma of the skin
-- (C44, 8720) becomes C43, and a lymphoma of the stomach is no stomach cancer.
--
-- when: icdo3
-- otherwise: written_codes
-- stored: always
SELECT
    w.code_id, w.coding, w.code, w.morphology, w.behaviour, w.site_coding,
    CASE WHEN w.code LIKE '___X' THEN w.full_code ELSE coalesce(min(m.icd10), w.full_code) END
        AS full_code
FROM written_codes AS w
LEFT JOIN morphology_codes AS m
    ON
        w.coding = 'icdo3'
        AND w.morphology BETWEEN m.morph_from AND m.morph_to
        AND (m.only_in IS NULL OR substring(w.code, 1, 3) = m.only_in)
        AND NOT (m.outside_blood AND w.code IN ('C42', 'C420', 'C421', 'C424'))
GROUP BY w.code_id, w.coding, w.code, w.morphology, w.behaviour, w.site_coding, w.full_code
