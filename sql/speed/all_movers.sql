-- One row per person with more than one row in `residence`.
--
-- when: fast and resident_years or fast and matching
-- stored: always
SELECT person_id
FROM residence
GROUP BY person_id
HAVING count(*) > 1
