-- One row per site and cause of death in use, saying whether it is a death from that site's cancer.
--
-- Codes are matched as in `codes_in_range`. A register may also have judged the cause itself, and
-- written `cancer` or `other`. `is_cancer` is NULL for any other word, and for a code in a revision
-- of the ICD for which the site has no codes.
--
-- when: cancer_deaths
-- stored: always
WITH causes AS (
    SELECT DISTINCT
        cause_of_death,
        cause_coding,
        CASE
            WHEN cause_coding IN ('icd7', 'icd7_sweden') THEN rpad(cause_of_death, 4, '0')
            WHEN cause_of_death LIKE '___X' THEN substring(cause_of_death, 1, 3)
            ELSE cause_of_death
        END AS full_code,
        CASE
            WHEN cause_coding = 'icd10' THEN regexp_matches(cause_of_death, '^[A-Z][0-9][0-9A-Z]')
            ELSE regexp_matches(cause_of_death, '^[0-9EVY][0-9][0-9]')
        END AS is_code
    FROM causes_of_death
),

matches AS (
    SELECT
        f.site,
        c.cause_of_death,
        c.cause_coding,
        CASE
            WHEN c.cause_of_death IN ('CANCER', 'OTHER') THEN c.cause_of_death = 'CANCER'
            WHEN c.is_code AND c.cause_coding = f.coding
                THEN
                    rpad(c.full_code, CAST(length(f.code_from) AS INTEGER), '0') >= f.code_from
                    AND rpad(c.full_code, CAST(length(f.code_to) AS INTEGER), '9') <= f.code_to
                    AND (
                        NOT regexp_matches(c.full_code, '^..[A-Z]')
                        OR substring(f.code_from, 1, 3) = substring(c.full_code, 1, 3)
                        OR (
                            f.code_from <= substring(c.full_code, 1, 2) || '0'
                            AND f.code_to >= substring(c.full_code, 1, 2) || '9'
                        )
                    )
        END AS is_inside
    FROM causes AS c
    CROSS JOIN fatal_codes AS f
)

SELECT site, cause_of_death, cause_coding, bool_or(is_inside) AS is_cancer
FROM matches
GROUP BY site, cause_of_death, cause_coding
