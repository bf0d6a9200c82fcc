-- One row: what a run needs to know to refuse an analysis of survival, or to warn of it.
--
-- when: patient_survival
WITH followed AS (
    SELECT
        count(*) AS patients,
        count(CASE WHEN is_dead THEN 1 END) AS deaths,
        count(CASE WHEN is_dead AND exit_day = 1 THEN 1 END) AS same_day_deaths,
        count(CASE WHEN is_cancer_death THEN 1 END) AS cancer_deaths,
        count(CASE WHEN is_dead AND is_cancer_death IS NULL THEN 1 END) AS unknown_causes,
        count(CASE WHEN is_disputed THEN 1 END) AS disputed_causes,
        count(CASE WHEN last_age >= 110 THEN 1 END) AS over_110,
        coalesce(max(last_year), 0) AS last_year
    FROM survival_patients
),

first_gap AS (
    SELECT population, year, age FROM life_table_gaps ORDER BY year, population, age LIMIT 1
)

SELECT
    f.patients, f.deaths, f.same_day_deaths, f.cancer_deaths, f.unknown_causes, f.disputed_causes,
    f.over_110, f.last_year, g.population AS gap_population, g.year AS gap_year, g.age AS gap_age,
    CAST(o.share_diagnosed AS DOUBLE) AS share_diagnosed
FROM followed AS f
LEFT JOIN first_gap AS g ON TRUE
LEFT JOIN own_population AS o ON TRUE
