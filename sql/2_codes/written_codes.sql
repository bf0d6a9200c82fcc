-- One row per distinct way in which a diagnosis is coded, and the `full_code` that sites match.
--
-- A three-digit ICD-7 code means its subdivision 0. The X of C61X only fills the fourth place.
-- Millions of diagnoses have a few thousand codings, so sites are looked up once for each of those.
--
-- when: register
-- stored: always
SELECT
    CAST(row_number() OVER (ORDER BY coding, code, morphology, behaviour) AS INTEGER) AS code_id,
    coding, code, morphology, behaviour,
    CASE WHEN coding = 'icdo3' THEN 'icd10' ELSE coding END AS site_coding,
    CASE
        WHEN coding IN ('icd7', 'icd7_sweden') THEN rpad(code, 4, '0')
        WHEN code LIKE '___X' THEN substring(code, 1, 3)
        ELSE code
    END AS full_code
FROM diagnoses
GROUP BY coding, code, morphology, behaviour
