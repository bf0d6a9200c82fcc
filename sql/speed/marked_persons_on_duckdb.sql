-- One row per person, with whether they are resident throughout the study's years.
--
-- This hashes the residents' ids once, where `marked_persons` does so twice. PostgreSQL would
-- search them anew for each person, unless they fitted in its `work_mem`.
--
-- when: persons and fast and duckdb
-- replaces: marked_persons
SELECT
    p.*,
    NOT s.has_residence
    OR coalesce(p.person_id IN (SELECT r.person_id FROM full_residence AS r), FALSE)
        AS is_resident_throughout
FROM all_persons AS p
CROSS JOIN study AS s
WHERE p.left_out IS NULL
