-- One row per person, with the day that time since entry and age at entry count from.
--
-- It is their entry to the cohort; else their `entry_date`; else the first day of the study on
-- which they are born and resident. A woman who enters after a diagnosis in 1985, and whom the
-- register covers from 2000, is then 15 years from entry on her first day at risk.
--
-- when: persons
SELECT
    p.person_id,
    greatest(
        p.birth_date, coalesce(p.cohort_date, p.entry_date, a.arrival_date, s.start_date)
    ) AS origin,
    p.birth_date,
    p.death_date
FROM closed_cohort AS p
CROSS JOIN study AS s
LEFT JOIN arrivals AS a ON p.person_id = a.person_id
WHERE p.left_out IS NULL
