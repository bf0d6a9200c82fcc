-- One row per person with more than one residence spell.
-- Only their spells need merging, which spares sorting everyone else's.
SELECT person_id
FROM residence
GROUP BY person_id
HAVING count(*) > 1
