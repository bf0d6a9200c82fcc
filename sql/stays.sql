-- One row per row of `eligibility`. `first_day` to `last_day` is the part of the residence in which
-- the person is eligible: none if the first is later. `present_from` to `present_to` ignores the
-- study's window and ages, as a census would; it holds for the study's years and the day before.
SELECT
    person_id,
    sex,
    stratum,
    birth_date,
    greatest(birth_date, observed_from, resident_from) AS present_from,
    least(alive_to, exited_on, resident_to) AS present_to,
    greatest(eligible_from, resident_from) AS first_day,
    least(eligible_to, resident_to) AS last_day,
    coalesce(previous_end >= eligible_from, FALSE) AS is_return,
    diagnoses > 0 AS is_patient,
    headcount
FROM eligibility
