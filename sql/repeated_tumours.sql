-- One row per tumour that is listed more than once: the same person, day, code and morphology.
SELECT person_id, diagnosis_date, code
FROM diagnoses
WHERE person_id IN (SELECT c.person_id FROM diagnosis_counts AS c WHERE c.diagnoses > 1)
GROUP BY person_id, diagnosis_date, coding, code, morphology, behaviour
HAVING count(*) > 1
