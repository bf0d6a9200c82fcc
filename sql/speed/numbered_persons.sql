-- One row per person who may be eventful, with their number from `numbered_tumour_records` as
-- `person_id`. It is NULL for those with no diagnosis.
--
-- Those who are resident throughout and have no diagnosis, entry, exit or death are dropped here,
-- so that their spells need not be looked up. `uneventful_groups` counts them.
--
-- when: grouped
-- otherwise: marked_persons
WITH numbers AS (
    SELECT DISTINCT delivered_id, person_id FROM tumour_records
)

SELECT p.* REPLACE (n.person_id AS person_id)
FROM marked_persons AS p
LEFT JOIN numbers AS n ON p.delivered_id = n.delivered_id
WHERE
    n.person_id IS NOT NULL
    OR NOT p.is_resident_throughout
    OR coalesce(p.entry_date, p.exit_date, p.death_date) IS NOT NULL
