-- One row per matched set with fewer comparators than `ratio`, since no more were eligible.
--
-- when: matching
SELECT m.matched_set, count(*) - 1 AS comparators
FROM places AS m
CROSS JOIN study AS s
WHERE m.matched_set IN (SELECT e.matched_set FROM searched_sets AS e)
GROUP BY m.matched_set
HAVING count(*) <= min(s.ratio)
