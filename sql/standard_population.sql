-- One row per year and age: the mean population of all strata together, for use as a standard.
SELECT year, age, CAST(sum(population) AS DOUBLE) AS weight
FROM mean_population
GROUP BY year, age
