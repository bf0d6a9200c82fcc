-- One row per row of `resident_lives` to which anything happens besides birth: a diagnosis, an
-- entry or exit, or a death or a move by the end of the study's last year.
SELECT l.*
FROM resident_lives_before_pooling AS l
CROSS JOIN study AS s
WHERE
    l.diagnoses > 0
    OR l.entry_date IS NOT NULL
    OR l.exit_date IS NOT NULL
    OR l.death_date <= s.last_year_end
    OR l.resident_from > l.birth_date
    OR l.resident_to <= s.last_year_end
    OR l.previous_end IS NOT NULL
