-- One row, with a `code_id`, per combination of coding, code, morphology and behaviour in use.
--
-- `coding` is the system, such as ICD-10. `full_code` is what sites are matched by.
-- A three-digit ICD-7 code means its subdivision 0. The X of C61X only fills the fourth place.
-- Millions of diagnoses have a few thousand combinations, so sites are looked up once for each.
--
-- when: register
-- stored: always
SELECT
    CAST(
        row_number() OVER (ORDER BY coding, code, morphology, behaviour, conditions_met) AS INTEGER
    ) AS code_id,
    coding, code, morphology, behaviour, conditions_met,
    CASE WHEN coding = 'icdo3' THEN 'icd10' ELSE coding END AS site_coding,
    CASE
        WHEN coding IN ('icd7', 'icd7_sweden') THEN rpad(code, 4, '0')
        WHEN code LIKE '___X' THEN substring(code, 1, 3)
        ELSE code
    END AS full_code
FROM all_diagnoses
WHERE left_out IS NULL
GROUP BY coding, code, morphology, behaviour, conditions_met
