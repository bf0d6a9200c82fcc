-- One row per person, site and definition whose first tumour of the site does not meet the site's
-- condition. It ends their time at risk, as in `site_histories`, but is no event.
--
-- when: persons and narrowed_sites
-- stored: always
SELECT t.person_id, t.site, d.definition, t.diagnosis_date AS stop_date, x.every_site_stop
FROM whole_site_tumours AS t
CROSS JOIN definitions AS d
LEFT JOIN lookback AS l ON t.person_id = l.person_id AND d.definition = l.definition
LEFT JOIN stops AS x ON t.person_id = x.person_id AND d.definition = x.definition
WHERE
    NOT t.is_met
    AND d.stop_at_site
    AND NOT d.counts_deaths
    AND coalesce(t.diagnosis_date >= l.counts_from, TRUE)
    AND NOT coalesce(t.previous_date >= l.counts_from, t.previous_date IS NOT NULL)
