-- One row per row of `site_tumours` under `aggregate`, the one definition that needs no persons.
-- It takes no account of what came before a tumour.
--
-- when: tumour_rows
-- replaces: site_histories
SELECT t.*, d.definition, CAST(NULL AS DATE) AS every_site_stop
FROM site_tumours AS t
CROSS JOIN definitions AS d
