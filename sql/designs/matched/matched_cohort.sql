-- One row per place in a matched set, with the columns of its person.
--
-- All of a set enter together. From here on `person_id` is the number of the place, since a person
-- can have several, and each is followed by itself. sql/README.md says how their other rows follow.
--
-- when: matching
-- replaces: index_cohort
-- stored: always
SELECT
    p.* REPLACE (
        m.place AS person_id,
        m.index_date + CASE WHEN s.has_index_entry THEN 1 ELSE 0 END AS entry_date,
        m.index_date + CASE WHEN s.has_index_entry THEN 1 ELSE 0 END AS cohort_date
    ),
    CASE WHEN m.is_exposed THEN 'exposed' ELSE 'comparator' END AS by_cohort
FROM places AS m
INNER JOIN screened_persons AS p ON m.person_id = p.person_id
CROSS JOIN study AS s
WHERE p.left_out IS NULL
