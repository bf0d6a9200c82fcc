-- One row per person, with the day that time since entry counts from: their own entry or, if they
-- have none, the first day of the study on which they are born and resident.
SELECT
    p.person_id,
    greatest(p.birth_date, coalesce(p.entry_date, a.arrival_date, s.start_date)) AS origin,
    p.death_date
FROM persons AS p
CROSS JOIN study AS s
LEFT JOIN arrivals AS a ON p.person_id = a.person_id
