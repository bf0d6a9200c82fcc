-- One row per patient, site and calendar year from diagnosis to exit, with their expected hazard H.
--
-- Days count from diagnosis. The year has the days from `opens` until before `closes`. By the start
-- of such a day t, H = base + older * t + (younger - older) * least(t, ages_on). H counts from
-- diagnosis, also after a late entry.
--
-- when: patient_survival
WITH placed AS (
    SELECT
        p.*, h.younger, h.older, h.delay, h.days,
        h.gathered + h.gathered_per_day * p.birthday - p.at_diagnosis AS at_new_year,
        CAST(date_diff('day', p.diagnosis_date, h.new_year) AS INTEGER) AS opens
    FROM survival_starts AS p
    INNER JOIN cohort_hazards AS h
        ON p.cohort = h.cohort AND h.year BETWEEN p.first_year AND p.exit_year
)

SELECT
    group_id, entry_day, exit_day, first_month, last_month, is_new, is_dead, is_cancer_death,
    opens,
    opens + days AS closes,
    opens + birthday + delay AS ages_on,
    CAST(at_new_year - younger * opens AS DOUBLE) / 1e14 AS base,
    CAST(younger AS DOUBLE) / 1e14 AS younger,
    CAST(older AS DOUBLE) / 1e14 AS older
FROM placed
