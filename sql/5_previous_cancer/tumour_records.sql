-- One row per diagnosis, with only what the steps below need of it.
--
-- This step, `patients` and `patient_follow_up` hold no rule. They give a run less to join.
--
-- when: persons and fast
-- otherwise: coded_diagnoses
-- replaced: by speed/numbered_tumour_records
-- stored: always
SELECT person_id, diagnosis_date, code_id, delivered_id FROM coded_diagnoses
