-- One row per interval at risk before any diagnosis is considered; both end days count.
-- `is_first` marks a person's first interval. `censor_at_emigration` keeps only that one.
-- `is_cut` marks one that ends only because exposure or time since entry changes.
SELECT
    t.person_id,
    t.sex,
    t.stratum,
    t.birth_date,
    t.first_day,
    t.last_day,
    NOT t.is_return AS is_first,
    FALSE AS is_cut
FROM stays AS t
CROSS JOIN study AS s
WHERE t.first_day <= t.last_day AND NOT (t.is_return AND s.censor_at_emigration)
