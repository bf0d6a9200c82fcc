-- One row per death and site of the study that its cause belongs to. `diagnosis_date` is the day of
-- death. A death abroad has `not_at_risk`, like any other outside follow-up.
--
-- when: death_outcome
-- stored: always
SELECT t.person_id, c.site, t.diagnosis_date, t.sex, t.stratum, t.age, t.not_at_risk
FROM placed_tumours AS t
INNER JOIN cause_sites AS c ON t.code_id = c.code_id
