-- One row per patient and site, with their birth cohort, and what `cohort_hazards` had them gather
-- before the day of diagnosis. They are at risk from `first_month` to `last_month`.
--
-- when: patient_survival
-- stored: always
SELECT
    g.group_id, h.cohort, h.year AS first_year, p.diagnosis_date, p.birthday,
    p.entry_day, p.exit_day, p.is_new, p.is_dead, p.is_cancer_death,
    month_of_day(p.entry_day) AS first_month,
    month_of_day(p.exit_day - 1) AS last_month,
    CAST(year(p.diagnosis_date + p.exit_day) AS INTEGER) AS exit_year,
    h.gathered + h.gathered_per_day * p.birthday
    + h.older * date_diff('day', h.new_year, p.diagnosis_date)
    + (h.younger - h.older)
    * least(date_diff('day', h.new_year, p.diagnosis_date), p.birthday + h.delay) AS at_diagnosis
FROM survival_patients AS p
INNER JOIN survival_groups AS g
    ON
        p.site IS NOT DISTINCT FROM g.site
        AND p.sex IS NOT DISTINCT FROM g.sex
        AND p.person_factors IS NOT DISTINCT FROM g.person_factors
        AND p.tumour_factors IS NOT DISTINCT FROM g.tumour_factors
        AND p.age IS NOT DISTINCT FROM g.age
        AND p.period IS NOT DISTINCT FROM g.period
INNER JOIN cohort_hazards AS h
    ON
        p.population = h.population
        AND p.birth_year = h.birth_year
        AND p.is_born_late = h.is_born_late
        AND CAST(year(p.diagnosis_date) AS INTEGER) = h.year
