-- One row per residence spell that covers all of the study's years and the preceding 31 December.
--
-- when: persons and fast
SELECT r.person_id
FROM residence AS r
CROSS JOIN study AS s
WHERE r.start_date <= s.previous_year_end AND r.end_date >= s.resident_until
