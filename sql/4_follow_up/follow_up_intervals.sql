-- One row per interval in which a person is eligible and resident. Time abroad is not at risk.
--
-- Someone who emigrates on 2003-06-30 and returns on 2005-01-01 is at risk up to and including the
-- first of those days, and again from the second. With `censor_at_emigration` they have only the
-- first interval. (`aggregate` does not use these intervals.)
--
-- when: persons
SELECT r.*, NOT r.is_return AS is_first, FALSE AS is_cut
FROM eligible_residence AS r
WHERE r.first_day <= r.last_day AND NOT r.is_censored
