-- One row per interval of follow-up of a person with any diagnosis.
-- Definitions only take time away from these, so the steps that apply them stay small.
SELECT person_id, sex, stratum, birth_date, first_day, last_day, is_first, is_cut
FROM followed_stays
WHERE is_patient
