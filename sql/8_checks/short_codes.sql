-- One row per code and site of the study that takes only some of that code's subdivisions, such as
-- C18 and the right colon. Such a tumour cannot be placed, and is not counted in the site.
--
-- when: register
WITH spans AS (
    SELECT DISTINCT
        c.coding,
        c.code,
        k.site,
        rpad(c.full_code, CAST(length(k.code_from) AS INTEGER), '0') >= k.code_from
        AND rpad(c.full_code, CAST(length(k.code_to) AS INTEGER), '9') <= k.code_to AS is_inside
    FROM codes AS c
    INNER JOIN site_codes AS k
        ON
            c.site_coding = k.coding
            AND rpad(c.full_code, CAST(length(k.code_from) AS INTEGER), '9') >= k.code_from
            AND rpad(c.full_code, CAST(length(k.code_to) AS INTEGER), '0') <= k.code_to
    INNER JOIN sites AS s ON k.site = s.site
)

SELECT coding, code, site, code || ' for ' || site AS label
FROM spans
GROUP BY coding, code, site
HAVING count(CASE WHEN is_inside THEN 1 END) = 0
