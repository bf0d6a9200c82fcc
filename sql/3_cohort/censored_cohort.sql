-- One row per row of the persons table. Those who are censored exit on that day.
--
-- The day itself is at risk. Someone who is censored before they enter has no time at risk.
--
-- when: censor_at or matching
-- otherwise: closed_cohort
SELECT p.* REPLACE (least(p.exit_date, c.censored_on) AS exit_date)
FROM closed_cohort AS p
LEFT JOIN censorings AS c ON p.person_id = c.person_id
