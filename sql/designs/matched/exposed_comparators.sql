-- One row per place of a comparator who is exposed later on, with their own index date.
--
-- They are followed as a comparator through that day. To leave them out would use the future.
--
-- when: matching
-- replaces: later_exposures
SELECT m.place AS person_id, i.index_date AS exposed_on
FROM places AS m
INNER JOIN index_dates AS i ON m.person_id = i.person_id
WHERE NOT m.is_exposed
