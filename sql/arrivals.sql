-- One row per person who first becomes resident after the study starts, with that day.
SELECT r.person_id, min(r.start_date) AS arrival_date
FROM residence AS r
CROSS JOIN study AS s
WHERE r.end_date >= s.start_date
GROUP BY r.person_id
HAVING min(r.start_date) > min(s.start_date)
