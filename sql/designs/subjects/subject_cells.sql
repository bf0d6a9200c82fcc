-- One row per stratum of a case-control study, with its cases and controls.
--
-- when: subjects
-- replaces: cells
-- stored: always
-- factors: named
SELECT
    sex,
    stratum,
    CAST(sum(cases) AS BIGINT) AS cases,
    CAST(sum(controls) AS BIGINT) AS controls
FROM input_subjects
WHERE left_out IS NULL
GROUP BY sex, stratum
HAVING sum(cases) + sum(controls) > 0
