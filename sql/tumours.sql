-- One row per diagnosis of a selected person, with their age in completed years on that day.
-- `not_at_risk` says why the day is outside `follow_up`, and is empty if it is inside.
-- `fixed` and `varying` are the two parts of `stratum`: what changes over time is that day's.
SELECT
    d.person_id,
    e.sex,
    e.fixed,
    f.varying,
    d.diagnosis_date,
    CAST(
        year(d.diagnosis_date) - year(e.birth_date)
        - CASE
            WHEN
                month(d.diagnosis_date) * 100 + day(d.diagnosis_date)
                < month(e.birth_date) * 100 + day(e.birth_date)
                THEN 1
            ELSE 0
        END AS INTEGER
    ) AS age,
    d.coding,
    d.code,
    d.morphology,
    d.behaviour,
    CASE
        WHEN d.diagnosis_date <= f.last_day THEN NULL
        WHEN d.diagnosis_date < s.start_date THEN 'before_study'
        WHEN d.diagnosis_date > s.end_date THEN 'after_study'
        WHEN d.diagnosis_date > e.alive_to THEN 'after_death'
        WHEN d.diagnosis_date < e.entered_on THEN 'before_entry'
        WHEN d.diagnosis_date > e.exited_on THEN 'after_exit'
        WHEN d.diagnosis_date < e.observed_from THEN 'in_latency'
        WHEN d.diagnosis_date < e.in_ages_from THEN 'below_lowest_age'
        WHEN d.diagnosis_date > e.in_ages_to THEN 'above_max_age'
        WHEN d.diagnosis_date > f.last_day THEN 'after_emigration'
        ELSE 'not_resident'
    END AS not_at_risk
FROM diagnoses AS d
INNER JOIN eligibility AS e ON d.person_id = e.person_id
CROSS JOIN study AS s
-- The interval that holds the day; or, when emigration censors, the one that came before it.
LEFT JOIN patient_follow_up AS f
    ON
        d.person_id = f.person_id
        AND d.diagnosis_date >= f.first_day
        AND (d.diagnosis_date <= f.last_day OR (s.censor_at_emigration AND NOT f.is_cut))
