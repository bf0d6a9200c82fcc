-- One row per tumour and site of the study that it belongs to.
-- `previous_date` is that of the person's tumour of the site before it, which may be the same day.
WITH sited AS (
    SELECT
        t.person_id, s.site, t.code_id, t.diagnosis_date, t.sex, t.stratum, t.age, t.not_at_risk,
        t.has_several
    FROM placed_tumours AS t
    INNER JOIN code_sites AS c ON t.code_id = c.code_id
    INNER JOIN sites AS s ON c.site = s.site
)

SELECT
    person_id, site, code_id, diagnosis_date, sex, stratum, age, not_at_risk,
    lag(diagnosis_date) OVER (PARTITION BY person_id, site ORDER BY diagnosis_date) AS previous_date
FROM sited
WHERE has_several
UNION ALL
SELECT
    person_id, site, code_id, diagnosis_date, sex, stratum, age, not_at_risk,
    CAST(NULL AS DATE) AS previous_date
FROM sited
WHERE NOT has_several
