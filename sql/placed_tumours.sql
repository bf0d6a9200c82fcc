-- One row per diagnosis, placed in its person's age and follow-up: see `tumours`. What varies in
-- `stratum` is as it was on that day. A diagnosis of nobody selected has no `code_id`, and so is in
-- no site.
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
    CASE WHEN e.diagnoses > 0 THEN d.code_id END AS code_id,
    e.diagnoses > 1 AS has_several,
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
FROM coded_diagnoses AS d
LEFT JOIN eligibility AS e
    ON d.person_id = e.person_id AND e.diagnoses > 0 AND e.previous_end IS NULL
CROSS JOIN study AS s
-- The interval that holds the day; or, when emigration censors, the one that came before it.
LEFT JOIN patient_follow_up AS f
    ON
        d.person_id = f.person_id
        AND d.diagnosis_date >= f.first_day
        AND (d.diagnosis_date <= f.last_day OR (s.censor_at_emigration AND NOT f.is_cut))
