-- One row per site, definition and stratum: its cases, and sums of their ages in completed years.
-- Cases of unknown age are in no cell, but they are here.
--
-- when: register
-- factors: named
-- grouping: allowed
SELECT
    site,
    definition,
    sex,
    stratum,
    count(*) AS cases,
    count(age) AS known_ages,
    CAST(coalesce(sum(age), 0) AS BIGINT) AS age_sum,
    CAST(coalesce(sum(age * age), 0) AS BIGINT) AS age_squares
FROM outcomes
WHERE excluded IS NULL OR excluded = 'unknown_age'
GROUP BY site, definition, sex, stratum
