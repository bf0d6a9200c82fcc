-- One row per range of morphologies in one of the 17 groups of IARC's rules of 2004.
--
-- A group that `is_systemic`, such as the B-cell neoplasms, counts once in a person at any site.
--
-- The values below are an example. A run has the bundled table.
--
-- when: multiple_primaries
-- supplied: rows
SELECT
    CAST(t.morph_from AS INTEGER) AS morph_from,
    CAST(t.morph_to AS INTEGER) AS morph_to,
    CAST(t.histology AS INTEGER) AS histology,
    CAST(t.is_systemic AS BOOLEAN) AS is_systemic
FROM (
    VALUES
    (8010, 8015, 5, FALSE), (8140, 8149, 3, FALSE), (9670, 9699, 9, TRUE)
) AS t (morph_from, morph_to, histology, is_systemic)
