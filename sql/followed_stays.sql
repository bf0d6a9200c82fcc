-- One row per stay with a day at risk. `censor_at_emigration` keeps only a person's first.
-- `exposure/` and `since_entry/` cut these into pieces.
SELECT
    t.person_id,
    t.sex,
    t.stratum,
    t.birth_date,
    t.first_day,
    t.last_day,
    NOT t.is_return AS is_first,
    FALSE AS is_cut,
    t.is_patient,
    t.headcount
FROM stays AS t
WHERE t.first_day <= t.last_day AND NOT t.is_censored
