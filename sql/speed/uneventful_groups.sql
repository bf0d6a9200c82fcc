-- One row per stratum and date of birth, with the number of its persons to whom nothing happens.
--
-- They are counted as all persons less the eventful ones, which needs no ids.
--
-- when: grouped
-- stored: always
WITH counts AS (
    SELECT sex, stratum, birth_date, 1 AS persons FROM persons
    UNION ALL
    SELECT sex, stratum, birth_date, -1 AS persons
    FROM eventful_residence
    WHERE previous_end IS NULL
)

SELECT sex, stratum, birth_date, CAST(sum(persons) AS INTEGER) AS headcount
FROM counts
GROUP BY sex, stratum, birth_date
HAVING sum(persons) > 0
