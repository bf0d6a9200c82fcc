-- One row per distinct way in which a diagnosis is coded, and the number coded so.
-- A three-digit ICD-7 code means its subdivision 0; in other revisions it names no subdivision.
SELECT
    coding,
    code,
    morphology,
    behaviour,
    CASE WHEN coding IN ('icd7', 'icd7_sweden') THEN rpad(code, 4, '0') ELSE code END AS full_code,
    count(*) AS diagnoses
FROM diagnoses
GROUP BY coding, code, morphology, behaviour
