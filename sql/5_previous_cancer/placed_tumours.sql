-- One row per diagnosis of a person in the study, with their age in completed years that day.
-- `not_at_risk` is the first reason why the day is outside their follow-up, or NULL if inside.
--
-- Exposure and time since entry are as they were on that day.
--
-- when: persons
-- replaced: by designs/tumour_rows/placed_tumour_rows
-- stored: always
SELECT
    d.person_id, d.delivered_id, p.sex, p.stratum, f.exposure, f.by_since_entry,
    d.diagnosis_date, d.code_id,
    age_on(p.birth_date, d.diagnosis_date) AS age,
    CASE
        -- Inside follow-up, since `f` is an interval that starts on or before the day.
        WHEN d.diagnosis_date <= f.last_day THEN NULL
        WHEN d.diagnosis_date < s.start_date THEN 'before_study'
        WHEN d.diagnosis_date > s.end_date THEN 'after_study'
        WHEN d.diagnosis_date > p.death_date THEN 'after_death'
        WHEN d.diagnosis_date < p.entered_on THEN 'before_entry'
        WHEN d.diagnosis_date > x.censored_on THEN x.reason
        WHEN d.diagnosis_date > p.exit_date THEN 'after_exit'
        WHEN d.diagnosis_date < p.after_latency THEN 'in_latency'
        WHEN d.diagnosis_date < p.in_ages_from THEN 'below_lowest_age'
        WHEN d.diagnosis_date > p.in_ages_to THEN 'above_max_age'
        WHEN d.diagnosis_date >= w.first_day THEN 'in_washout'
        -- Only where emigration censors can `f` be an interval that has ended.
        WHEN d.diagnosis_date > f.last_day THEN 'after_emigration'
        WHEN d.diagnosis_date >= c.returned_on THEN 'after_emigration'
        ELSE 'not_resident'
    END AS not_at_risk
FROM tumour_records AS d
INNER JOIN patients AS p ON d.person_id = p.person_id AND p.previous_end IS NULL
CROSS JOIN study AS s
LEFT JOIN censored_returns AS c ON d.person_id = c.person_id
LEFT JOIN censorings AS x ON d.person_id = x.person_id
LEFT JOIN washouts AS w
    ON d.person_id = w.person_id AND d.diagnosis_date BETWEEN w.first_day AND w.last_day
-- The interval that holds the day or, when emigration censors, the one that came before it.
LEFT JOIN patient_follow_up AS f
    ON
        d.person_id = f.person_id
        AND d.diagnosis_date >= f.first_day
        AND (d.diagnosis_date <= f.last_day OR (s.censor_at_emigration AND NOT f.is_cut))
