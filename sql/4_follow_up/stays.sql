-- One row per person and unbroken residence, with the day on which `resident_years` of it are over.
--
-- With five years, someone who arrives or is born on 2001-03-10 is settled on 2006-03-10. Each
-- return from abroad starts the count anew. Someone with no residence has one row, with no dates.
--
-- when: resident_years or matching
-- stored: always
WITH joined AS (
    SELECT
        p.person_id, p.sex, p.stratum, p.birth_date, p.death_date, p.entry_date, p.exit_date,
        p.cohort_date,
        CASE
            WHEN r.person_id IS NOT NULL OR NOT s.has_residence
                THEN greatest(r.start_date, p.birth_date)
        END AS arrived_on,
        r.end_date,
        r.previous_end
    FROM all_persons AS p
    CROSS JOIN study AS s
    LEFT JOIN spells AS r ON p.person_id = r.person_id
    WHERE p.left_out IS NULL
)

SELECT
    j.*,
    CASE
        WHEN s.resident_years = 0 THEN j.arrived_on ELSE anniversary(j.arrived_on, s.resident_years)
    END AS settled_on
FROM joined AS j
CROSS JOIN study AS s
