-- One row per population, year and year of age, with its deaths per 100,000 person-years.
--
-- when: patient_survival and not own_mortality
-- otherwise: own_mortality
-- stored: always
SELECT
    l.population,
    l.year,
    a.completed_years AS age,
    CAST(nullif(split_part(l.each_age, ',', a.completed_years + 1), '') AS DOUBLE) AS rate
FROM life_table_rows AS l
CROSS JOIN survival_ages AS a
CROSS JOIN survival_rules AS r
WHERE a.completed_years <= r.top_age
