-- One row per person with more than one row in `partial_residence`.
--
-- when: persons and fast
-- stored: always
SELECT person_id
FROM partial_residence
GROUP BY person_id
HAVING count(*) > 1
