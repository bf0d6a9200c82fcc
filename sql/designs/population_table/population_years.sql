-- One row per year of the study for which the population table gives any mean population.
--
-- when: population_table
SELECT DISTINCT year FROM mean_population
