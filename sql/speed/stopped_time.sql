-- One row per interval of follow-up that a definition takes away after a diagnosis.
-- Rows with no site are taken from every site.
--
-- Follow-up less these is 5_previous_cancer/time_at_risk. Only patients have any, so everyone else
-- is counted once, and not once for each site and definition.
--
-- when: persons and fast
-- stored: always
SELECT
    site, definition, sex, stratum, birth_date,
    greatest(first_day, stop_date + 1) AS first_day,
    last_day,
    stop_date < first_day AND is_first AS is_never_at_risk
FROM interval_stops
WHERE stop_date < last_day AND coalesce(stop_date < every_site_stop, TRUE)
