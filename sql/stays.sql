-- One row per row of `eligibility`. `first_day` to `last_day` is the part of the residence in which
-- the person is eligible: none if the first is later. `present_from` to `present_to` ignores the
-- study's window and ages, as a census would; it holds for the study's years and the day before.
-- `censor_at_emigration` leaves out a stay that follows an emigration during follow-up. In a cohort
-- with its own entry, follow-up has begun even while latency or a low age keeps it from counting.
SELECT
    e.person_id,
    e.sex,
    e.stratum,
    e.birth_date,
    greatest(e.birth_date, e.observed_from, e.resident_from) AS present_from,
    least(e.alive_to, e.exited_on, e.resident_to) AS present_to,
    greatest(e.eligible_from, e.resident_from) AS first_day,
    least(e.eligible_to, e.resident_to) AS last_day,
    coalesce(e.previous_end >= e.eligible_from, FALSE) AS is_return,
    s.censor_at_emigration AND coalesce(
        e.previous_end >= CASE
            WHEN s.has_cohort_entry THEN greatest(s.start_date, e.entered_on) ELSE e.eligible_from
        END,
        FALSE
    ) AS is_censored,
    e.diagnoses > 0 AS is_patient,
    e.headcount
FROM eligibility AS e
CROSS JOIN study AS s
