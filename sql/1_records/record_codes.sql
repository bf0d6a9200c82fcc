-- One row per row of `written_fields` and code in it, in upper case and without dots or hyphens.
--
-- Spaces or semicolons part the codes of one field, and in ICD-10 and ATC so do commas: `K50.1 E11`
-- has K501 and E11. Danish registers put a D before an ICD-10 code. A field such as NA has no code.
--
-- when: records
-- stored: always
WITH spaced AS (
    SELECT
        source, coding, field, uses,
        translate(
            upper(CASE
                WHEN coding IN ('icd10', 'atc') THEN replace(field, ',', ' ') ELSE field
            END),
            ';.-*+', ' '
        ) AS codes
    FROM written_fields
),

parted AS (
    SELECT source, coding, field, uses, unnest(string_split(codes, ' ')) AS code
    FROM spaced
    WHERE trim(codes) NOT IN ('NA', 'N/A', '#N/A', 'NULL', 'NAN')
),

cleaned AS (
    SELECT
        source, coding, field, uses,
        CASE
            WHEN coding = 'icd10' AND regexp_matches(code, '^D[A-Z][0-9]') THEN substring(code, 2)
            ELSE code
        END AS code
    FROM parted
    WHERE code <> ''
)

SELECT
    source, coding, field, uses, code,
    CASE
        WHEN coding = 'other' THEN TRUE
        WHEN coding = 'atc' THEN regexp_matches(code, '^[A-Z][0-9]{2}([A-Z]{1,2}[0-9]{0,2})?$')
        WHEN coding = 'icd10' THEN regexp_matches(code, '^[A-Z][0-9][0-9A-Z]{1,5}$')
        ELSE regexp_matches(code, '^[0-9EVY][0-9]{2}[0-9A-Z]{0,3}$')
    END AS is_well_formed
FROM cleaned
