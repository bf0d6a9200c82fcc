-- One row per row of `site_tumours` under `aggregate`, the one definition that needs no persons.
-- It takes no account of what came before a tumour.
SELECT
    t.person_id,
    t.site,
    d.definition,
    t.diagnosis_date,
    t.sex,
    t.stratum,
    t.age,
    t.not_at_risk,
    CAST(NULL AS DATE) AS previous_date,
    CAST(NULL AS DATE) AS stop_date
FROM site_tumours AS t
CROSS JOIN definitions AS d
