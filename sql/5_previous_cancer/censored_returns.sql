-- One row per person who returns after an emigration that censors them, with the day.
--
-- Someone who leaves a cohort during latency has no follow-up at all. This lets a tumour after
-- their return be put down to the emigration.
--
-- when: censor_at_emigration and own_entry or censor_at_emigration and index_entry
SELECT person_id, min(first_day) AS returned_on
FROM eligible_residence
WHERE is_censored AND first_day <= last_day
GROUP BY person_id
