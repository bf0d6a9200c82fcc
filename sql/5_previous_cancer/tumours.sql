-- One row per diagnosis of a person in the study, with their age in completed years on that day.
-- `not_at_risk` says why the day is outside `follow_up`, and is NULL if it is inside.
--
-- when: register
SELECT
    t.person_id, t.sex, t.stratum, t.diagnosis_date, t.age,
    c.coding, c.code, c.morphology, c.behaviour, t.not_at_risk
FROM placed_tumours AS t
INNER JOIN codes AS c ON t.code_id = c.code_id
