-- One row per code column of a record that shows a condition, whether left out or not.
--
-- Where dates are only partly known, a record that can be within the person's life is put there.
-- Someone born in March 2001 is imputed as born on the 15th, and a stay of 2 March moves to that
-- day.
--
-- when: records
-- stored: always
WITH dated AS (
    SELECT
        r.source, r.person_id, c.condition, r.days, p.birth_date,
        CASE
            WHEN
                s.has_partial_dates
                AND r.record_date < p.birth_date AND r.record_date_latest >= p.birth_date_earliest
                THEN p.birth_date
            WHEN
                s.has_partial_dates
                AND r.record_date > p.death_date AND r.record_date_earliest <= p.death_date_latest
                THEN p.death_date
            ELSE r.record_date
        END AS on_day,
        CASE
            WHEN r.left_out IS NOT NULL THEN r.left_out
            WHEN r.fault IS NOT NULL THEN 'impossible'
            WHEN p.person_id IS NULL THEN 'person_left_out'
        END AS left_out
    FROM record_fields AS r
    INNER JOIN field_conditions AS c
        ON r.source = c.source AND r.coding = c.coding AND r.field = c.field
    CROSS JOIN study AS s
    LEFT JOIN screened_persons AS p ON r.person_id = p.person_id AND p.left_out IS NULL
)

SELECT
    source, person_id, condition, on_day, days,
    coalesce(left_out, CASE WHEN on_day < birth_date THEN 'before_birth' END) AS left_out
FROM dated
