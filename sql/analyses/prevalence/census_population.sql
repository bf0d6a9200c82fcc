-- One row per day, stratum and age in completed years, with the persons there at the day's end.
--
-- They are alive, resident and covered by the register on that day and on the next. Someone who
-- dies on 31 December, or is last resident then, is not among them. `leaving` counts those who
-- are lost in that way without dying. As in `mean_population`, those who return count again.
--
-- when: persons
-- replaced: by speed/census_of_birth_cohorts, designs/population_table/tabulated_census
-- stored: always
WITH present AS (
    SELECT
        c.on_day, r.sex, r.stratum,
        age_on(r.birth_date, c.on_day) AS age,
        coalesce(r.present_to > c.on_day, TRUE) AS stays,
        coalesce(r.death_date > c.on_day, TRUE) AS survives
    FROM eligible_residence AS r
    INNER JOIN censuses AS c ON c.on_day BETWEEN r.present_from AND coalesce(r.present_to, c.on_day)
)

SELECT
    on_day, sex, stratum, age,
    count(CASE WHEN stays THEN 1 END) AS population,
    count(CASE WHEN survives AND NOT stays THEN 1 END) AS leaving
FROM present
GROUP BY on_day, sex, stratum, age
