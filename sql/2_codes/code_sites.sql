-- One row per `code_id` and site that it belongs to, once the site's own condition is considered.
--
-- when: narrowed_sites
-- otherwise: morphology_sites
-- stored: always
SELECT m.code_id, m.site
FROM morphology_sites AS m
LEFT JOIN unmet_codes AS u ON m.code_id = u.code_id AND m.site = u.site
WHERE u.code_id IS NULL
