-- One row per readable diagnosis of a person who has one row, with their sex, birth and death.
--
-- It needs no follow-up, so it can be read while the tables still hold impossible rows.
--
-- when: persons
-- replaced: by designs/tumour_rows/linked_tumour_rows
WITH lives AS (
    SELECT person_id, min(sex) AS sex, min(birth_date) AS birth_date, min(death_date) AS death_date
    FROM checked_persons
    WHERE person_id IN (SELECT d.person_id FROM diagnoses AS d)
    GROUP BY person_id
    HAVING count(*) = 1
)

SELECT
    d.person_id, p.sex, p.birth_date, p.death_date, d.diagnosis_date,
    d.coding, d.code, d.morphology, d.behaviour
FROM all_diagnoses AS d
INNER JOIN lives AS p ON d.person_id = p.person_id
WHERE d.left_out IS NULL AND d.fault IS NULL AND d.coding <> 'dated'
