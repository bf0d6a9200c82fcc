-- One row per tumour, site and definition, with the earlier diagnoses that the definition heeds.
-- `can_stop` says that this tumour, if it is the first, ends the time at risk of its own site.
--
-- `previous_date` is NULL if there is no earlier tumour of the site, or the definition disregards
-- it. `every_site_stop` is from `stops`.
-- `aggregate` counts a tumour whether or not its day is at risk. In a study with a cohort entry,
-- the tumour must still be within eligibility, but may be abroad or after a censoring emigration.
-- A definition that counts deaths has those in place of tumours, and counts none that is abroad.
--
-- when: persons
-- replaced: by designs/tumour_rows/tumour_row_histories
SELECT
    t.person_id, t.site, d.definition, t.diagnosis_date, t.sex, t.stratum, t.age,
    CASE
        WHEN NOT d.is_aggregate THEN t.not_at_risk
        WHEN s.has_cohort_entry AND t.not_at_risk NOT IN ('not_resident', 'after_emigration')
            THEN t.not_at_risk
    END AS not_at_risk,
    d.stop_at_site AND coalesce(t.diagnosis_date >= l.counts_from, TRUE) AS can_stop,
    CASE
        WHEN d.stop_at_site AND coalesce(t.previous_date >= l.counts_from, TRUE)
            THEN t.previous_date
    END AS previous_date,
    x.every_site_stop
FROM site_tumours AS t
CROSS JOIN study AS s
CROSS JOIN definitions AS d
LEFT JOIN lookback AS l ON t.person_id = l.person_id AND d.definition = l.definition
LEFT JOIN stops AS x ON t.person_id = x.person_id AND d.definition = x.definition
WHERE NOT d.counts_deaths
UNION ALL
SELECT
    t.person_id, t.site, d.definition, t.diagnosis_date, t.sex, t.stratum, t.age,
    CASE WHEN NOT d.is_aggregate OR r.person_id IS NULL THEN t.not_at_risk END AS not_at_risk,
    d.stop_at_site AS can_stop,
    CAST(NULL AS DATE) AS previous_date,
    CAST(NULL AS DATE) AS every_site_stop
FROM site_deaths AS t
CROSS JOIN definitions AS d
LEFT JOIN deaths_after_return AS r ON t.person_id = r.person_id
WHERE d.counts_deaths
