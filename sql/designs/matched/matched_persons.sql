-- One row per person in any matched set, with the number of their places.
--
-- when: matching
-- stored: always
SELECT person_id, count(*) AS places FROM places GROUP BY person_id
