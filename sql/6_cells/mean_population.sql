-- One row per year of the study, stratum and age: the mean of the register's counts on
-- 31 December of that year and of the year before.
--
-- A count is like a census. It takes those who are alive, resident, and covered by the register and
-- past any latency on that day, whatever their diagnoses and the study's limits of age. Someone
-- who returns from abroad counts again, even with `censor_at_emigration`. Everyone has had their
-- birthday by 31 December, so age is the year less the year of birth.
--
-- when: persons
-- replaced: by speed/mean_of_birth_cohorts, designs/population_table/tabulated_population,
--   designs/population_table/mean_of_year_ends
-- stored: always
WITH year_ends AS (
    SELECT y.year, make_date(y.year - b.years_back, 12, 31) AS counted_on
    FROM years AS y
    CROSS JOIN (VALUES (0), (1)) AS b (years_back)
),

counted AS (
    SELECT y.year, r.sex, r.stratum, CAST(year(y.counted_on) - year(r.birth_date) AS INTEGER) AS age
    FROM eligible_residence AS r
    INNER JOIN year_ends AS y
        ON y.counted_on BETWEEN r.present_from AND coalesce(r.present_to, y.counted_on)
)

SELECT year, sex, stratum, age, CAST(count(*) * 0.5 AS DECIMAL(18, 6)) AS population
FROM counted
GROUP BY year, sex, stratum, age
