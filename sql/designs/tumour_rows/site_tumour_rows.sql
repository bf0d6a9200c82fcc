-- One row per tumour row and site of the study that it belongs to. No row is linked to another.
--
-- when: tumour_rows
-- replaces: site_tumours
-- stored: always
SELECT
    t.person_id, s.site, t.diagnosis_date, t.sex, t.stratum, t.age, t.not_at_risk,
    CAST(NULL AS DATE) AS previous_date
FROM placed_tumours AS t
INNER JOIN code_sites AS c ON t.code_id = c.code_id
INNER JOIN sites AS s ON c.site = s.site
