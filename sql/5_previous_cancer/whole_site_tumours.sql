-- One row per tumour and site of the study whose codes take it, whether or not it `is_met` by the
-- site's condition. `previous_date` is that of the person's last such tumour before it.
--
-- A condition chooses a site's events, and leaves its history whole. So after a stage I colon
-- cancer, nobody is at risk of a first one of stage IV. Of two on one day, one that meets the
-- condition comes first.
--
-- when: persons and narrowed_sites
-- stored: always
SELECT
    t.person_id, s.site, t.diagnosis_date, t.sex, t.stratum, t.age, t.not_at_risk,
    u.code_id IS NULL AS is_met,
    lag(t.diagnosis_date) OVER (
        PARTITION BY t.person_id, s.site ORDER BY t.diagnosis_date, u.code_id NULLS FIRST
    ) AS previous_date
FROM placed_tumours AS t
INNER JOIN morphology_sites AS c ON t.code_id = c.code_id
INNER JOIN sites AS s ON c.site = s.site
LEFT JOIN unmet_codes AS u ON c.code_id = u.code_id AND c.site = u.site
