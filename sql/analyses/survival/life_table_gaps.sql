-- One row per population, year and age that a patient lives through, from diagnosis on, and for
-- which the life table has no rate.
--
-- when: patient_survival
-- stored: always
WITH lives AS (
    SELECT DISTINCT
        population, birth_year, is_born_late, first_age, last_age, last_year,
        CAST(year(diagnosis_date) AS INTEGER) AS first_year
    FROM survival_patients
),

lacking AS (
    SELECT population, birth_year, is_born_late, year, year - birth_year - 1 AS age
    FROM cohort_hazards
    WHERE lacks_younger
    UNION ALL
    SELECT population, birth_year, is_born_late, year, year - birth_year AS age
    FROM cohort_hazards
    WHERE lacks_older
)

SELECT DISTINCT k.population, k.year, k.age
FROM lacking AS k
INNER JOIN lives AS l
    ON
        k.population = l.population
        AND k.birth_year = l.birth_year
        AND k.is_born_late = l.is_born_late
WHERE k.year BETWEEN l.first_year AND l.last_year AND k.age BETWEEN l.first_age AND l.last_age
