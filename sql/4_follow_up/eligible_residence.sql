-- One row per unbroken residence. `first_day` to `last_day` is the part of it in which the person
-- is eligible, which is empty if the first is later than the last.
--
-- `present_from` to `present_to` is the part in which a census would count the person, whatever
-- the study's window and ages. It is for the mean population.
-- `is_return`: the person was resident before on an eligible day, emigrated, and has come back.
-- `is_censored`: `censor_at_emigration` is set, and this residence follows an emigration during
-- follow-up. An emigration before follow-up begins does not censor. Follow-up begins on
-- `eligible_from`. In a study with a cohort entry (`entry` or `entry_after`) it begins at that
-- entry, or the study's start if later. There an emigration during latency, or below the lowest
-- age, censors too.
--
-- when: persons
SELECT
    e.*,
    greatest(e.eligible_from, e.resident_from) AS first_day,
    least(e.eligible_to, e.resident_to) AS last_day,
    greatest(e.birth_date, e.entered_on, e.after_latency, e.resident_from) AS present_from,
    least(e.death_date, e.exit_date, e.resident_to) AS present_to,
    coalesce(e.previous_end >= e.eligible_from, FALSE) AS is_return,
    s.censor_at_emigration AND coalesce(
        e.previous_end >= CASE
            WHEN s.has_cohort_entry THEN greatest(s.start_date, e.entered_on) ELSE e.eligible_from
        END,
        FALSE
    ) AS is_censored
FROM eligibility AS e
CROSS JOIN study AS s
WHERE e.resident_from IS NOT NULL
