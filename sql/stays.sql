-- One row per person and unbroken residence; a person who was never resident has one empty row.
-- `first_day` to `last_day` is the part in which they are eligible: none if the first is later.
-- `present_from` to `present_to` ignores the study's window and ages, as a census would.
WITH linked AS (
    SELECT
        e.person_id,
        e.sex,
        e.stratum,
        e.birth_date,
        e.observed_from,
        least(e.alive_to, e.exited_on) AS observed_to,
        e.first_day,
        e.last_day,
        -- Without a residence table, everyone is resident from birth.
        coalesce(r.start_date, e.birth_date) AS resident_from,
        coalesce(r.end_date, DATE '9999-12-31') AS resident_to,
        r.start_date IS NOT NULL OR NOT s.has_residence AS is_resident,
        coalesce(r.previous_end >= e.first_day, FALSE) AS is_return
    FROM eligibility AS e
    CROSS JOIN study AS s
    LEFT JOIN spells AS r ON e.person_id = r.person_id
)

SELECT
    person_id,
    sex,
    stratum,
    birth_date,
    CASE WHEN is_resident THEN greatest(birth_date, observed_from, resident_from) END
        AS present_from,
    CASE WHEN is_resident THEN least(observed_to, resident_to) END AS present_to,
    CASE WHEN is_resident THEN greatest(first_day, resident_from) END AS first_day,
    CASE WHEN is_resident THEN least(last_day, resident_to) END AS last_day,
    is_return
FROM linked
