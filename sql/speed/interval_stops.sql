-- One row per interval of a patient's follow-up and diagnosis that stops it on or before its last
-- day, under a definition.
--
-- A row with no site is a stop for every site. A row with a site is that site's own first tumour.
-- Its interval is already cut off at the stop for every site, so that no day is taken away twice.
--
-- when: persons and fast
WITH all_stops AS (
    SELECT person_id, site, definition, stop_date, every_site_stop FROM own_site_stops
    UNION ALL
    SELECT
        person_id, NULL AS site, definition, every_site_stop AS stop_date, NULL AS every_site_stop
    FROM stops
)

SELECT
    f.person_id, x.site, x.definition, f.sex, f.stratum, f.birth_date, f.is_first, f.first_day,
    least(f.last_day, x.every_site_stop) AS last_day,
    x.stop_date,
    x.every_site_stop
FROM all_stops AS x
INNER JOIN patient_follow_up AS f ON x.person_id = f.person_id
WHERE x.stop_date <= f.last_day AND coalesce(x.every_site_stop >= f.first_day, TRUE)
