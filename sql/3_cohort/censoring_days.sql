-- One row per person with a condition in `censor_at`, with the first day that they have one.
--
-- when: censor_at
-- stored: always
SELECT h.person_id, min(h.on_day) AS censored_on
FROM history AS h
INNER JOIN censoring_conditions AS c ON h.condition = c.condition
GROUP BY h.person_id
