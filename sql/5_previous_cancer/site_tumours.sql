-- One row per tumour and site of the study that it belongs to.
-- `previous_date` is that of the person's tumour of the site before it, which may be the same day.
--
-- when: persons
-- replaced: by designs/tumour_rows/site_tumour_rows, 5_previous_cancer/narrowed_site_tumours
-- stored: always
SELECT
    t.person_id, s.site, t.diagnosis_date, t.sex, t.stratum, t.age, t.not_at_risk,
    lag(t.diagnosis_date) OVER (
        PARTITION BY t.person_id, s.site ORDER BY t.diagnosis_date
    ) AS previous_date
FROM placed_tumours AS t
INNER JOIN code_sites AS c ON t.code_id = c.code_id
INNER JOIN sites AS s ON c.site = s.site
