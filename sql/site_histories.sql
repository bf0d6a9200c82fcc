-- One row per row of `site_tumours` and definition, with what came before it.
-- `previous_date` is empty if the definition does not stop at the site, or look back that far.
-- `stop_date` is given only where it can differ from the tumour's own: for persons with several.
-- `aggregate` counts every tumour; in a cohort, only those from its entry to its death or exit.
SELECT
    t.person_id,
    t.site,
    d.definition,
    t.diagnosis_date,
    t.sex,
    t.stratum,
    t.age,
    CASE
        WHEN NOT d.is_aggregate THEN t.not_at_risk
        WHEN s.has_cohort_entry AND t.not_at_risk NOT IN ('not_resident', 'after_emigration')
            THEN t.not_at_risk
    END AS not_at_risk,
    d.stops_at_site AND t.diagnosis_date >= coalesce(l.counts_from, t.diagnosis_date) AS can_stop,
    CASE
        WHEN d.stops_at_site AND t.previous_date >= coalesce(l.counts_from, t.previous_date)
            THEN t.previous_date
    END AS previous_date,
    x.stop_date,
    d.stops_all_sites
FROM site_tumours AS t
CROSS JOIN study AS s
INNER JOIN code_definitions AS d ON t.code_id = d.code_id
LEFT JOIN lookback AS l ON t.person_id = l.person_id AND d.definition = l.definition
LEFT JOIN earliest_stops AS x ON t.person_id = x.person_id AND d.definition = x.definition
