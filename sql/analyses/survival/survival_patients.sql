-- One row per patient and site, followed from the start of `entry_day` to that of `exit_day`.
-- Day 0 is the day of diagnosis, so someone who dies on that day has 0 and 1.
--
-- `birthday` is the days of a common year before it. A leap year has one more if `is_born_late`.
-- `is_new` marks those diagnosed in the window, whose ages give Brenner's weights.
--
-- when: patient_survival
-- stored: always
SELECT
    t.site, t.sex, t.person_factors, t.tumour_factors, a.age, y.period, t.diagnosis_date,
    t.population,
    CAST(year(t.birth_date) AS INTEGER) AS birth_year,
    CASE WHEN month(t.birth_date) > 2 THEN 1 ELSE 0 END AS is_born_late,
    days_to_birthday(t.birth_date) AS birthday,
    CAST(date_diff('day', t.diagnosis_date, t.first_day) AS INTEGER) AS entry_day,
    CAST(date_diff('day', t.diagnosis_date, t.last_day) + 1 AS INTEGER) AS exit_day,
    t.age AS first_age,
    age_on(t.birth_date, t.last_day) AS last_age,
    CAST(year(t.last_day) AS INTEGER) AS last_year,
    t.diagnosis_date >= r.whole_from AS is_new,
    t.is_dead,
    CAST(j.is_cancer AS BOOLEAN) AS is_cancer_death,
    CAST(c.is_disputed AS BOOLEAN) AS is_disputed
FROM survival_tumours AS t
CROSS JOIN survival_rules AS r
INNER JOIN survival_ages AS a ON t.age = a.completed_years
INNER JOIN survival_years AS y ON CAST(year(t.diagnosis_date) AS INTEGER) = y.year
LEFT JOIN causes_of_death AS c ON t.person_id = c.person_id AND t.is_dead
LEFT JOIN judged_causes AS j
    ON t.site = j.site AND c.cause_of_death = j.cause_of_death AND c.cause_coding = j.cause_coding
WHERE t.excluded IS NULL
