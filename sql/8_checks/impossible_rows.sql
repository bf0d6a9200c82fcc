-- One row per row of an input that cannot be right and that the study would use, with the cause.
-- These stop a run.
--
-- `exclude_impossible` leaves none but those of a population table. Dates in the wrong order do no
-- harm where the person is not in the cohort.
--
-- when: always
SELECT f.source, f.person_id, f.column_name, f.cause, f.example
FROM faulty_rows AS f
CROSS JOIN study AS s
WHERE
    (NOT s.excludes_impossible OR f.source = 'population')
    AND f.cause NOT IN ('death_before_birth', 'exit_before_entry')
UNION ALL
SELECT f.source, f.person_id, f.column_name, f.cause, f.example
FROM faulty_rows AS f
WHERE
    f.cause IN ('death_before_birth', 'exit_before_entry')
    AND EXISTS (SELECT 1 FROM checked_persons AS p WHERE p.person_id = f.person_id)
