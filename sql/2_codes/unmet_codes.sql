-- One row per `code_id` and site whose codes take it, but whose condition `where` it does not meet.
--
-- A site of stage IV colon cancer has a row here for the colon cancers of every other stage.
--
-- when: narrowed_sites
-- stored: always
SELECT m.code_id, m.site
FROM morphology_sites AS m
INNER JOIN narrowed_sites AS n ON m.site = n.site
INNER JOIN written_codes AS w ON m.code_id = w.code_id
WHERE substring(w.conditions_met, n.place, 1) = '0'
