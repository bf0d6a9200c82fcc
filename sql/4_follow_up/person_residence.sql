-- One row per person and unbroken residence. With no residence table, all are resident from birth.
--
-- If there is such a table, a person with no row in it gets one row here with no `resident_from`,
-- and is never at risk. So each person has exactly one row with no `previous_end`.
-- `latency_from` is their entry to a cohort or else their `entry_date`, if they have either.
--
-- when: persons
-- replaced: by 4_follow_up/settled_residence, speed/grouped_residence
SELECT
    p.person_id, p.sex, p.stratum, p.birth_date, p.death_date, p.entry_date, p.exit_date,
    coalesce(p.cohort_date, p.entry_date) AS latency_from,
    CASE WHEN s.has_residence THEN r.start_date ELSE p.birth_date END AS resident_from,
    r.end_date AS resident_to,
    r.previous_end
FROM all_persons AS p
CROSS JOIN study AS s
LEFT JOIN spells AS r ON p.person_id = r.person_id
WHERE p.left_out IS NULL
