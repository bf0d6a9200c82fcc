-- One row per person, with their age in completed years on the day that `origins` describes.
WITH entries AS (
    SELECT
        p.person_id,
        p.birth_date,
        greatest(
            p.birth_date, coalesce(p.cohort_date, p.entry_date, a.arrival_date, s.start_date)
        ) AS origin
    FROM input_persons_before_entry_age AS p
    CROSS JOIN study AS s
    LEFT JOIN arrivals AS a ON p.person_id = a.person_id
    WHERE p.left_out IS NULL
)

SELECT
    person_id,
    CAST(max(
        year(origin) - year(birth_date)
        - CASE
            WHEN
                month(origin) * 100 + day(origin) < month(birth_date) * 100 + day(birth_date)
                THEN 1
            ELSE 0
        END
    ) AS INTEGER) AS age
FROM entries
GROUP BY person_id
