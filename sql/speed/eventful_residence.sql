-- One row per row of `individual_residence` of a person to whom anything happens besides birth:
-- a diagnosis, an entry or exit, or a death or a move by the end of the study's last year.
--
-- when: grouped
-- otherwise: individual_residence
-- stored: always
SELECT r.*
FROM individual_residence AS r
CROSS JOIN study AS s
WHERE
    -- Only patients have a number.
    r.person_id IS NOT NULL
    OR r.entry_date IS NOT NULL
    OR r.exit_date IS NOT NULL
    OR r.death_date <= s.last_year_end
    OR r.resident_from IS NULL
    OR r.resident_from > r.birth_date
    OR r.resident_to <= s.last_year_end
    OR r.previous_end IS NOT NULL
