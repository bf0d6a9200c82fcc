-- One row per vague group of morphologies and more exact group that it gives way to.
--
-- Group 5 is carcinoma of no stated type, 14 is blood cancer of no stated type, and 17 is cancer of
-- no stated type. The rules name no list for 17, so this has that of imsweb/algorithms.
--
-- when: multiple_primaries
SELECT CAST(t.vague AS INTEGER) AS vague, CAST(t.finer AS INTEGER) AS finer
FROM (
    VALUES
    (5, 1), (5, 2), (5, 3), (5, 4),
    (14, 8), (14, 9), (14, 10), (14, 11), (14, 12), (14, 13),
    (17, 1), (17, 2), (17, 3), (17, 4), (17, 5), (17, 6), (17, 7), (17, 15), (17, 16)
) AS t (vague, finer)
