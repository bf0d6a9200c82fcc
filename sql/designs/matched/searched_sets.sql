-- One row per set whose further draws gave too few comparators too.
--
-- when: matching
-- stored: always
SELECT e.*
FROM unfilled_sets AS e
WHERE
    NOT EXISTS (
        SELECT 1 FROM further_draws AS d CROSS JOIN study AS s
        WHERE d.matched_set = e.matched_set AND d.turn = s.ratio
    )
