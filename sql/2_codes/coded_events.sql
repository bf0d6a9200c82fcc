-- One row per diagnosis, and per death. A death is placed in follow-up just as a diagnosis is.
--
-- A death's `code_id` is that of its cause. No step that looks it up in `codes` or `code_sites`
-- finds it, so it is no tumour and no previous cancer.
--
-- when: death_outcome
-- otherwise: coded_diagnoses
SELECT person_id, diagnosis_date, code_id, delivered_id
FROM coded_diagnoses
UNION ALL
SELECT d.person_id, d.death_date AS diagnosis_date, c.code_id, d.person_id AS delivered_id
FROM dead_persons AS d
INNER JOIN causes AS c
    ON d.cause_coding IS NOT DISTINCT FROM c.coding AND d.cause_of_death IS NOT DISTINCT FROM c.code
