-- One row per set whose first draws gave too few comparators.
--
-- when: matching
-- stored: always
SELECT e.*
FROM exposed AS e
WHERE
    NOT EXISTS (
        SELECT 1 FROM first_draws AS d CROSS JOIN study AS s
        WHERE d.matched_set = e.matched_set AND d.turn = s.ratio
    )
