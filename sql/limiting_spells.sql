-- One row per unbroken residence that can limit a person's time. Most persons have none: they are
-- resident from before the study's first year to the end of its last, and need not be looked up.
-- Someone never resident arrives at the end of the calendar.
SELECT r.person_id, r.start_date, r.end_date, r.previous_end
FROM spells AS r
CROSS JOIN study AS s
WHERE
    r.previous_end IS NULL AND (r.start_date > s.previous_year_end OR r.end_date < s.last_year_end)
    OR r.previous_end IS NOT NULL AND r.start_date <= s.last_year_end
UNION ALL
SELECT
    person_id,
    DATE '9999-12-31' AS start_date,
    DATE '9999-12-31' AS end_date,
    CAST(NULL AS DATE) AS previous_end
FROM never_resident
