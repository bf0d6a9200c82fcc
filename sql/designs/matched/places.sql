-- One row per place in a matched set, with its number and the person who fills it.
--
-- when: matching
-- stored: always
WITH members AS (
    SELECT matched_set, person_id, 0 AS turn FROM exposed
    UNION ALL
    SELECT matched_set, person_id, turn FROM comparators
)

SELECT
    CAST(m.matched_set AS BIGINT) * (s.ratio + 1) + m.turn AS place,
    m.matched_set,
    m.person_id,
    m.turn = 0 AS is_exposed,
    e.index_date
FROM members AS m
INNER JOIN exposed AS e ON m.matched_set = e.matched_set
CROSS JOIN study AS s
