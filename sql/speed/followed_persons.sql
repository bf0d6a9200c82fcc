-- One row per person with any follow-up: their first interval, with the days of all of them.
--
-- when: persons and fast
-- stored: always
WITH later AS (
    SELECT person_id, sum(date_diff('day', first_day, last_day) + 1) AS days
    FROM follow_up
    WHERE NOT is_first
    GROUP BY person_id
)

SELECT
    f.person_id, f.sex, f.stratum, f.birth_date, f.origin, f.first_day,
    CAST(date_diff('day', f.first_day, f.last_day) + 1 + coalesce(l.days, 0) AS INTEGER) AS days
FROM follow_up_by_time_since_entry AS f
LEFT JOIN later AS l ON f.person_id = l.person_id
WHERE f.is_first
