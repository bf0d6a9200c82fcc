-- One row per row of `individual_residence` of a person to whom anything happens besides birth:
-- a diagnosis, an entry or exit, or a death or a move by the end of the study's last year.
--
-- `person_id` is the number from `numbered_tumour_records`, and NULL for those with no diagnosis.
--
-- when: grouped
-- otherwise: individual_residence
-- stored: always
WITH numbers AS (
    SELECT DISTINCT delivered_id, person_id FROM tumour_records
)

SELECT r.* REPLACE (n.person_id AS person_id)
FROM individual_residence AS r
CROSS JOIN study AS s
LEFT JOIN numbers AS n ON r.person_id = n.delivered_id
WHERE
    n.person_id IS NOT NULL
    OR r.entry_date IS NOT NULL
    OR r.exit_date IS NOT NULL
    OR r.death_date <= s.last_year_end
    OR r.resident_from IS NULL
    OR r.resident_from > r.birth_date
    OR r.resident_to <= s.last_year_end
    OR r.previous_end IS NOT NULL
