-- One row per cause of death and site of the study whose codes take it, by the rules of
-- `codes_in_range`. A cause has no behaviour, and the person need not have had the diagnosis.
--
-- The site `death` takes every death, also those of unknown cause.
--
-- when: death_outcome
-- stored: always
SELECT DISTINCT c.code_id, s.site
FROM causes AS c
CROSS JOIN site_codes AS s
INNER JOIN sites AS i ON s.site = i.site
WHERE
    s.coding = 'dated'
    OR (
        s.coding = c.coding
        AND rpad(c.full_code, CAST(length(s.code_from) AS INTEGER), '0') >= s.code_from
        AND rpad(c.full_code, CAST(length(s.code_to) AS INTEGER), '9') <= s.code_to
        AND (
            NOT regexp_matches(c.full_code, '^..[A-Z]')
            OR substring(s.code_from, 1, 3) = substring(c.full_code, 1, 3)
            OR (
                s.code_from <= substring(c.full_code, 1, 2) || '0'
                AND s.code_to >= substring(c.full_code, 1, 2) || '9'
            )
        )
    )
