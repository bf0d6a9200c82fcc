-- One row per interval at risk before any diagnosis is considered; both end days count.
-- `is_return` marks an interval after an emigration during follow-up, which
-- `censor_at_emigration` leaves out.
SELECT t.person_id, t.sex, t.stratum, t.birth_date, t.first_day, t.last_day, t.is_return
FROM stays AS t
CROSS JOIN study AS s
WHERE t.first_day <= t.last_day AND NOT (t.is_return AND s.censor_at_emigration)
