-- One row per `code_id` and site whose codes and behaviours take it. Sites can overlap.
--
-- A code that is shorter than a range's ends is in it only if all its subdivisions would be: C18
-- is in C180-C189, but not in C180-C184.
-- A category with a letter, such as C4A, has no place in the order of the numbers. It is in a range
-- that names it, or that holds all of C40 to C49.
-- A recorded behaviour must be one of the site's: malignant, unless the study says otherwise.
--
-- when: register
-- stored: always
SELECT DISTINCT c.code_id, c.morphology, s.site
FROM codes AS c
INNER JOIN site_codes AS s ON c.site_coding = s.coding
INNER JOIN site_behaviours AS b ON s.site = b.site
WHERE
    coalesce(c.behaviour, b.behaviour) = b.behaviour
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
