-- One row per diagnosis, with only what the steps below need of it.
--
-- This holds no rule, and only gives a large run less to join. Read it as `coded_events`.
--
-- when: persons and fast
-- otherwise: coded_events
-- replaced: by speed/numbered_tumour_records
-- stored: always
SELECT person_id, diagnosis_date, code_id, delivered_id FROM coded_events
