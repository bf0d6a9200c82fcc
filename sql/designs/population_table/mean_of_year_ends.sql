-- One row per year of the study, stratum and age: the mean of the population table's counts at the
-- end of that year and of the year before. A stratum that lacks either has no row.
--
-- when: year_end_counts
-- replaces: mean_population
-- stored: always
SELECT
    y.year, p.sex, p.stratum, p.age, CAST(sum(p.population) * 0.5 AS DECIMAL(18, 6)) AS population
FROM input_population AS p
INNER JOIN years AS y ON p.period IN (y.year - 1, y.year)
WHERE p.left_out IS NULL AND p.age IS NOT NULL
GROUP BY y.year, p.sex, p.stratum, p.age
HAVING min(p.period) < max(p.period)
