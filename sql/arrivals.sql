-- One row per person who first becomes resident after the study starts, with that day.
SELECT r.person_id, r.start_date AS arrival_date
FROM spells AS r
CROSS JOIN study AS s
WHERE r.start_date > s.start_date AND coalesce(r.previous_end < s.start_date, TRUE)
