-- One row per year and age: the mean population of all strata together, for use as a standard.
--
-- when: persons or population_table
-- replaced: by designs/ready_cells/table_standard_population
-- grouping: allowed
SELECT year, age, CAST(sum(population) AS DOUBLE) AS weight
FROM mean_population
GROUP BY year, age
