-- One row per stratum and date of birth, with its persons who are not singled out.
WITH counts AS (
    SELECT sex, stratum, birth_date, count(*) AS persons
    FROM persons
    GROUP BY sex, stratum, birth_date
    UNION ALL
    SELECT sex, stratum, birth_date, -count(*) AS persons
    FROM singled_out
    WHERE previous_end IS NULL
    GROUP BY sex, stratum, birth_date
)

SELECT sex, stratum, birth_date, CAST(sum(persons) AS INTEGER) AS headcount
FROM counts
GROUP BY sex, stratum, birth_date
HAVING sum(persons) > 0
