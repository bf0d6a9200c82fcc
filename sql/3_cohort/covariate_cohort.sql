-- One row per row of the persons table, with a column for each covariate.
--
-- when: covariates
-- otherwise: entry_age_cohort
WITH scores AS (
    SELECT person_id, sum(CASE WHEN factor = 'NAME' THEN weight ELSE 0 END) AS each_covariate
    FROM covariate_scores
    GROUP BY person_id
)

SELECT p.*, coalesce(c.each_covariate, 0) AS covariate_level
FROM entry_age_cohort AS p
LEFT JOIN scores AS c ON p.person_id = c.person_id
