-- One row per population and year of a life table from a file. `each_age` has the deaths per
-- 100,000 person-years at ages 0, 1, 2 and so on, between commas. An age that is not used is blank.
--
-- A population is a sex and any factors, as in `female|north`. A row for each age would make the
-- script of a regional life table hundreds of thousands of lines long.
--
-- The values below are an example. An analysis supplies its own.
--
-- when: patient_survival and not own_mortality
SELECT
    CAST(l.population AS VARCHAR) AS population,
    CAST(l.year AS INTEGER) AS year,
    CAST(l.each_age AS VARCHAR) AS each_age
FROM (VALUES ('female', 2000, '310.5,22.1,15')) AS l (population, year, each_age)
