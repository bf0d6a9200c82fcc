-- One row per person and interval at risk before any diagnosis is considered. Both end days count.
--
-- `is_first` marks a person's first interval. `is_cut` marks one that ends only because exposure or
-- time since entry changes, so that the next begins on the following day.
--
-- when: persons
SELECT
    person_id, sex, stratum, birth_date, first_day, last_day, is_first, is_cut,
    exposure, by_since_entry
FROM follow_up_by_time_since_entry
