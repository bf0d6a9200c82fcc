-- One row per day, stratum and age: the population table's count on that day, if it has one, and
-- else the mean population of the day's year. The table of persons may hold only the patients.
--
-- when: persons and population_table
-- replaces: census_population
-- stored: always
SELECT c.on_day, p.sex, p.stratum, p.age, p.population, 0 AS leaving
FROM censuses AS c
INNER JOIN mean_population AS p ON year(c.on_day) = p.year
WHERE NOT EXISTS (SELECT 1 FROM year_end_census AS e WHERE e.on_day = c.on_day)
UNION ALL
SELECT on_day, sex, stratum, age, population, 0 AS leaving
FROM year_end_census
