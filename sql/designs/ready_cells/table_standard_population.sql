-- One row per period and age of a ready table, with its person-years, for use as a standard.
--
-- Sites and definitions repeat one population, so each stratum counts once, at its largest.
--
-- when: ready_cells
-- replaces: standard_population
WITH by_site AS (
    SELECT period, sex, stratum, age, sum(person_years) AS person_years
    FROM input_cells
    WHERE left_out IS NULL AND age IS NOT NULL
    GROUP BY site, definition, period, sex, stratum, age
),

by_stratum AS (
    SELECT period, age, max(person_years) AS person_years
    FROM by_site
    GROUP BY period, sex, stratum, age
)

SELECT period AS year, age, CAST(sum(person_years) AS DOUBLE) AS weight
FROM by_stratum
GROUP BY period, age
