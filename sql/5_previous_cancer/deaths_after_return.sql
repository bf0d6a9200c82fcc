-- One row per person who is censored at an emigration, but comes back and dies as a resident.
--
-- They are in the mean population again, so `aggregate` counts their death.
--
-- when: death_outcome and aggregate and censor_at_emigration
SELECT person_id
FROM eligible_residence
WHERE is_censored AND death_date BETWEEN first_day AND last_day
