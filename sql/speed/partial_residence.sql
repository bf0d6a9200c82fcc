-- One row per residence spell that does not cover the study's years and 31 December before.
--
-- Four in five persons of a national register have a spell that does cover them. Their other
-- spells cannot matter, so only these rows need merging.
--
-- when: persons and fast
-- stored: always
SELECT r.person_id, r.start_date, r.end_date
FROM residence AS r
CROSS JOIN study AS s
WHERE r.start_date > s.previous_year_end OR r.end_date < s.resident_until
