-- One row per person who is not resident on the study's first day but is later, with that day.
--
-- when: persons and not matching
-- stored: always
SELECT r.person_id, min(r.start_date) AS arrival_date
FROM residence AS r
CROSS JOIN study AS s
WHERE
    r.start_date > s.start_date
    AND NOT EXISTS (
        SELECT 1
        FROM residence AS other
        CROSS JOIN study AS t
        WHERE
            other.person_id = r.person_id
            AND t.start_date BETWEEN other.start_date AND other.end_date
    )
GROUP BY r.person_id
