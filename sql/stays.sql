-- One row per person and unbroken residence. `first_day` to `last_day` is the part in which they
-- are eligible: none if the first is later. `present_from` to `present_to` ignores the study's
-- window and ages, as a census would. Someone never resident arrives at the end of the calendar.
WITH linked AS (
    SELECT
        e.person_id,
        e.sex,
        e.stratum,
        e.birth_date,
        e.observed_from,
        e.alive_to,
        e.exited_on,
        e.first_day,
        e.last_day,
        coalesce(
            r.start_date, CASE WHEN s.has_residence THEN DATE '9999-12-31' ELSE e.birth_date END
        ) AS resident_from,
        coalesce(r.end_date, DATE '9999-12-31') AS resident_to,
        r.previous_end
    FROM eligibility AS e
    CROSS JOIN study AS s
    LEFT JOIN spells AS r ON e.person_id = r.person_id
)

SELECT
    person_id,
    sex,
    stratum,
    birth_date,
    greatest(birth_date, observed_from, resident_from) AS present_from,
    least(alive_to, exited_on, resident_to) AS present_to,
    greatest(first_day, resident_from) AS first_day,
    least(last_day, resident_to) AS last_day,
    coalesce(previous_end >= first_day, FALSE) AS is_return
FROM linked
