-- One row per id that more than one selected person has.
SELECT person_id
FROM persons
GROUP BY person_id
HAVING count(*) > 1
