-- One row per patient, definition and site whose stop takes days away, with the number of those.
-- Rows with no site are taken from every site, and a site's own days come on top of them.
--
-- when: persons and fast
-- stored: always
SELECT
    person_id, site, definition,
    CAST(sum(date_diff('day', greatest(first_day, stop_date + 1), last_day) + 1) AS INTEGER) AS days
FROM interval_stops
WHERE stop_date < last_day AND coalesce(stop_date < every_site_stop, TRUE)
GROUP BY person_id, site, definition
