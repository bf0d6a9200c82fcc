-- One row per distinct coding of a diagnosis and site that it belongs to. Sites overlap.
-- A code shorter than a range's ends belongs to it only if all its subdivisions would.
-- A category with a letter, such as C4A, has no place in the numbers' order. It belongs to a range
-- that names it, or that holds all of C40 to C49.
-- A recorded behaviour must be one of the site's: malignant, unless the study says otherwise.
WITH in_range AS (
    SELECT DISTINCT c.code_id, c.morphology, s.site
    FROM codes AS c
    INNER JOIN site_codes AS s
        ON
            c.site_coding = s.coding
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
    INNER JOIN site_behaviours AS b
        ON s.site = b.site AND (c.behaviour IS NULL OR c.behaviour = b.behaviour)
),

morphology_rules AS (
    SELECT
        r.code_id,
        r.site,
        count(CASE WHEN m.is_wanted THEN 1 END) AS wanted_ranges,
        count(
            CASE WHEN m.is_wanted AND r.morphology BETWEEN m.morph_from AND m.morph_to THEN 1 END
        ) AS wanted,
        count(
            CASE
                WHEN NOT m.is_wanted AND r.morphology BETWEEN m.morph_from AND m.morph_to THEN 1
            END
        ) AS unwanted
    FROM in_range AS r
    LEFT JOIN site_morphologies AS m ON r.site = m.site
    GROUP BY r.code_id, r.site
)

SELECT code_id, site
FROM morphology_rules
WHERE unwanted = 0 AND (wanted_ranges = 0 OR wanted > 0)
