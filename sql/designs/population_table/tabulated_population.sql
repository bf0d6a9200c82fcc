-- One row per year of the study, stratum and age, from the population table.
--
-- Rows that differ only in columns which the study does not use are summed. A row for 2001-2005
-- stands for each of those years.
--
-- when: population_table and not year_end_counts
-- replaces: mean_population
-- stored: always
SELECT y.year, p.sex, p.stratum, p.age, CAST(sum(p.population) AS DECIMAL(18, 6)) AS population
FROM input_population AS p
INNER JOIN years AS y ON y.year BETWEEN p.period AND p.last_year
WHERE p.left_out IS NULL AND p.age IS NOT NULL
GROUP BY y.year, p.sex, p.stratum, p.age
