-- One row per person and period in which they can be in a set that has its index date then.
--
-- The exposed and the comparators meet the same conditions on that day: they are alive, resident
-- for `resident_years`, covered by the register and not yet censored, and would enter at an age
-- that the study allows. Nothing that happens later is considered.
--
-- when: matching
WITH limits AS (
    SELECT
        p.person_id, p.matched_on, p.birth_date, p.death_date, p.entry_date, p.exit_date,
        greatest(r.start_date, p.birth_date) AS arrived_on,
        r.end_date,
        CAST(c.censored_on AS DATE) AS censored_on,
        CASE WHEN s.has_index_entry THEN 1 ELSE 0 END AS days_to_entry
    FROM screened_persons AS p
    CROSS JOIN study AS s
    LEFT JOIN index_sexes AS x ON TRUE
    LEFT JOIN spells AS r ON p.person_id = r.person_id
    LEFT JOIN censoring_days AS c ON p.person_id = c.person_id
    WHERE
        p.left_out IS NULL
        AND (r.person_id IS NOT NULL OR NOT s.has_residence)
        AND (x.sex IS NULL OR p.sex = x.sex)
)

SELECT
    l.person_id,
    l.matched_on,
    greatest(
        l.entry_date,
        CASE
            WHEN s.resident_years = 0 THEN l.arrived_on
            ELSE anniversary(l.arrived_on, s.resident_years)
        END,
        CASE
            WHEN s.min_entry_age = 0 THEN l.birth_date
            ELSE anniversary(l.birth_date, s.min_entry_age) - l.days_to_entry
        END
    ) AS first_day,
    least(
        s.end_date, l.death_date, l.exit_date, l.end_date, l.censored_on - l.days_to_entry,
        CASE
            WHEN s.max_entry_age IS NULL THEN s.end_date
            ELSE anniversary(l.birth_date, s.max_entry_age + 1) - 1 - l.days_to_entry
        END
    ) AS last_day
FROM limits AS l
CROSS JOIN study AS s
