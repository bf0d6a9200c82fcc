-- One row per set and comparator: the first `ratio` eligible persons that its draws gave.
--
-- Where the draws gave too few, the set takes from all its stratum's eligible persons in a random
-- order. So a set is short only if there are no more. Nobody is twice in one set, but a person can
-- be in many sets.
--
-- when: matching
WITH eligible AS (
    SELECT
        e.matched_set, e.set_key, c.person_id, c.line,
        scrambled(e.set_key + CAST(c.line AS BIGINT) * 7000003) AS n
    FROM searched_sets AS e
    INNER JOIN candidates AS c ON e.matched_on IS NOT DISTINCT FROM c.matched_on
    WHERE
        e.index_date BETWEEN c.first_day AND c.last_day
        AND coalesce(c.index_date > e.index_date, TRUE)
),

turns AS (
    SELECT d.matched_set, d.person_id, d.turn
    FROM first_draws AS d
    WHERE NOT EXISTS (SELECT 1 FROM unfilled_sets AS e WHERE e.matched_set = d.matched_set)
    UNION ALL
    SELECT d.matched_set, d.person_id, d.turn
    FROM further_draws AS d
    WHERE NOT EXISTS (SELECT 1 FROM searched_sets AS e WHERE e.matched_set = d.matched_set)
    UNION ALL
    SELECT
        matched_set, person_id,
        row_number() OVER (PARTITION BY matched_set ORDER BY scrambled(n), line) AS turn
    FROM eligible
)

SELECT t.matched_set, t.person_id, t.turn
FROM turns AS t
CROSS JOIN study AS s
WHERE t.turn <= s.ratio
