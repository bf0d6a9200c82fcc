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
        WHEN w.settled_on THEN 'end_of_washout'
        WHEN o.over_on THEN 'end_of_episode'
        WHEN y.first_day THEN 'change_of_exposure'
        ELSE 'start_of_residence'
    END AS starts_at,
    CASE t.last_day
        WHEN t.stop_date THEN 'diagnosis'
        WHEN e.death_date THEN 'death'
        WHEN s.end_date THEN 'study_end'
        WHEN x.censored_on THEN x.reason
        WHEN e.exit_date THEN 'exit'
        WHEN e.in_ages_to THEN 'max_age'
        WHEN n.on_day THEN 'diagnosis'
        WHEN z.last_day THEN 'change_of_exposure'
        ELSE 'end_of_residence'
    END AS ends_at
FROM time_at_risk AS t
INNER JOIN eligibility AS e ON t.person_id = e.person_id AND e.previous_end IS NULL
CROSS JOIN study AS s
LEFT JOIN censorings AS x ON t.person_id = x.person_id
LEFT JOIN washouts AS w ON t.person_id = w.person_id AND t.first_day = w.settled_on
LEFT JOIN site_episodes AS o
    ON t.person_id = o.person_id AND t.site = o.site AND t.first_day = o.over_on
LEFT JOIN site_episodes AS n
    ON t.person_id = n.person_id AND t.site = n.site AND t.last_day = n.on_day
LEFT JOIN exposure_timeline AS y ON t.person_id = y.person_id AND t.first_day = y.first_day
LEFT JOIN exposure_timeline AS z ON t.person_id = z.person_id AND t.last_day = z.last_day
