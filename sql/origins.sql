-- One row per person, with the day that time since entry counts from: their entry to the cohort;
-- else their `entry_date`; else the first day of the study on which they are born and resident.
-- A woman diagnosed in 1985, whom the register covers from 2000, is then 15 years from entry.
SELECT
    p.person_id,
    greatest(
        p.birth_date, coalesce(p.cohort_date, p.entry_date, a.arrival_date, s.start_date)
    ) AS origin,
    p.death_date
FROM input_persons AS p
CROSS JOIN study AS s
LEFT JOIN arrivals AS a ON p.person_id = a.person_id
WHERE p.left_out IS NULL
