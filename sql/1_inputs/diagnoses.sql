-- One row per diagnosis that the study does not leave out, malignant or not.
--
-- Diagnoses from before the study, and from time abroad, are all here. They can be previous
-- cancers, although they are not at risk and so, except under `aggregate`, are no events.
--
-- when: register
SELECT person_id, diagnosis_date, coding, code, morphology, behaviour
FROM all_diagnoses
WHERE left_out IS NULL
