-- One row per tumour that is listed more than once: the same person, day, code and morphology.
--
-- when: register
SELECT person_id, diagnosis_date, code
FROM diagnoses
WHERE person_id IS NOT NULL
GROUP BY person_id, diagnosis_date, coding, code, morphology, behaviour
HAVING count(*) > 1
