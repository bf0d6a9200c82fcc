-- One row per person and interval at risk before any diagnosis is considered; both end days count.
-- `is_first` marks a person's first interval. `is_cut` marks one that ends only because exposure or
-- time since entry changes. `fixed` and `varying` are the two parts of `stratum`.
SELECT person_id, sex, fixed, birth_date, first_day, last_day, is_first, is_cut, varying
FROM followed_stays
