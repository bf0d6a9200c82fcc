-- One row per tumour and site of the study that it belongs to, and whose condition it meets.
--
-- when: persons and narrowed_sites
-- replaces: site_tumours
SELECT person_id, site, diagnosis_date, sex, stratum, age, not_at_risk, previous_date
FROM whole_site_tumours
WHERE is_met
