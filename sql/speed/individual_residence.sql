-- One row per person and unbroken residence, as in 4_follow_up/person_residence, except that
-- someone who is resident throughout the study's years is taken as resident from birth.
--
-- `origin` is that of 3_cohort/origins. `headcount` is the number of persons that a row stands for.
--
-- when: persons and fast
-- stored: not grouped
SELECT
    p.person_id, p.sex, p.stratum, p.birth_date, p.death_date, p.entry_date, p.exit_date,
    coalesce(p.cohort_date, p.entry_date) AS latency_from,
    CASE WHEN p.is_resident_throughout THEN p.birth_date ELSE r.start_date END AS resident_from,
    r.end_date AS resident_to,
    r.previous_end,
    greatest(
        p.birth_date, coalesce(p.cohort_date, p.entry_date, greatest(r.next_arrival, s.start_date))
    ) AS origin,
    1 AS headcount
FROM marked_persons AS p
CROSS JOIN study AS s
LEFT JOIN partial_spells AS r
    ON r.person_id = CASE WHEN NOT p.is_resident_throughout THEN p.person_id END
