-- One row per row of `written_fields` and condition that one of its codes shows.
--
-- A code is in a range if it begins like a code of the range: K501 is in K50-K51. One that is
-- shorter than the ends is in it only if all its subdivisions would be, and a category with a
-- letter only if the range names it or holds all ten numbers beside it, as in
-- 2_codes/codes_in_range.
--
-- when: records
-- stored: always
WITH used AS (
    SELECT DISTINCT source, coding, code, code || '0000000' AS lowest, code || '9999999' AS highest
    FROM record_codes
    WHERE is_well_formed
),

shown AS (
    SELECT u.source, u.coding, u.code, k.condition
    FROM used AS u
    INNER JOIN condition_codes AS k
        ON
            u.source = k.source
            AND u.coding = k.coding
            AND u.lowest >= k.code_from
            -- The tilde comes after every letter and digit.
            AND u.highest < k.code_to || '~'
    WHERE
        u.coding <> 'icd10'
        OR substring(u.code, 3, 1) < 'A'
        OR substring(k.code_from, 1, 3) = substring(u.code, 1, 3)
        OR (
            k.code_from <= substring(u.code, 1, 2) || '0'
            AND k.code_to >= substring(u.code, 1, 2) || '9'
        )
)

SELECT DISTINCT c.source, c.coding, c.field, s.condition
FROM record_codes AS c
INNER JOIN shown AS s ON c.source = s.source AND c.coding = s.coding AND c.code = s.code
