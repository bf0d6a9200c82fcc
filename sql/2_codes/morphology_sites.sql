-- One row per `code_id` and site that it belongs to, once the site's morphologies are considered.
--
-- The morphology must be in none of the ranges that the site leaves out. If the site is restricted
-- to some ranges, it must be in one of those.
--
-- when: site_morphologies
-- otherwise: codes_in_range
-- stored: always
WITH matches AS (
    SELECT
        r.code_id,
        r.site,
        m.is_wanted,
        r.morphology BETWEEN m.morph_from AND m.morph_to AS is_inside
    FROM codes_in_range AS r
    LEFT JOIN site_morphologies AS m ON r.site = m.site
)

SELECT code_id, site
FROM matches
GROUP BY code_id, site
HAVING
    count(CASE WHEN NOT is_wanted AND is_inside THEN 1 END) = 0
    AND (
        count(CASE WHEN is_wanted THEN 1 END) = 0
        OR count(CASE WHEN is_wanted AND is_inside THEN 1 END) > 0
    )
