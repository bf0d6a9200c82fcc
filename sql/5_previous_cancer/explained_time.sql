-- One row per row of `time_at_risk`, with the rule that sets its first day and its last.
--
-- Where several rules give the same day, the first one listed here is named.
--
-- when: persons
SELECT
    t.person_id,
    t.site,
    t.definition,
    t.first_day,
    t.last_day,
    t.days,
    CASE t.first_day
        WHEN s.start_date THEN 'study_start'
        WHEN e.birth_date THEN 'birth'
        WHEN e.entered_on THEN 'entry'
        WHEN e.after_latency THEN 'end_of_latency'
        WHEN e.in_ages_from THEN 'lowest_age'
        ELSE 'start_of_residence'
    END AS starts_at,
    CASE t.last_day
        WHEN t.stop_date THEN 'diagnosis'
        WHEN e.death_date THEN 'death'
        WHEN s.end_date THEN 'study_end'
        WHEN e.exit_date THEN 'exit'
        WHEN e.in_ages_to THEN 'max_age'
        ELSE 'end_of_residence'
    END AS ends_at
FROM time_at_risk AS t
INNER JOIN eligibility AS e ON t.person_id = e.person_id AND e.previous_end IS NULL
CROSS JOIN study AS s
