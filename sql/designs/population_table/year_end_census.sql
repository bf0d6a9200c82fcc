-- One row per census on 31 December and row of a population table that counts on that day.
--
-- when: persons and population_table
SELECT c.on_day, p.sex, p.stratum, p.age, CAST(p.population AS DECIMAL(18, 6)) AS population
FROM censuses AS c
CROSS JOIN study AS s
INNER JOIN input_population AS p ON c.on_day = make_date(p.period, 12, 31)
WHERE s.has_year_end_counts AND p.left_out IS NULL AND p.age IS NOT NULL
