-- One row per reason between the persons table and the places in sets, with the persons it removes.
--
-- `time_attrition` starts from the places. So each row here is also taken from its `input`.
-- `not_eligible_at_index` are the exposed who get no set, even if one was a comparator earlier.
-- `not_in_cohort` are those who are neither exposed nor drawn. `drawn_again` then adds the places
-- that are not yet counted.
--
-- when: matching
WITH unmatched_exposed AS (
    SELECT count(*) AS persons, count(m.person_id) AS drawn
    FROM index_dates AS i
    CROSS JOIN study AS s
    LEFT JOIN matched_persons AS m ON i.person_id = m.person_id
    WHERE
        i.index_date <= s.end_date
        AND NOT EXISTS (SELECT 1 FROM exposed AS e WHERE e.person_id = i.person_id)
        AND EXISTS (
            SELECT 1 FROM screened_persons AS p
            WHERE p.person_id = i.person_id AND p.left_out IS NULL
        )
),

removed (reason, persons) AS (
    SELECT coalesce(left_out, 'not_in_cohort'), count(*)
    FROM screened_persons
    GROUP BY coalesce(left_out, 'not_in_cohort')
    UNION ALL
    SELECT 'not_in_cohort', -count(*) FROM matched_persons
    UNION ALL
    SELECT r.reason, r.per_person * u.persons + r.per_drawn * u.drawn
    FROM unmatched_exposed AS u
    CROSS JOIN (
        VALUES ('not_eligible_at_index', 1, 0), ('not_in_cohort', -1, 1), ('drawn_again', 0, -1)
    ) AS r (reason, per_person, per_drawn)
    UNION ALL
    SELECT 'drawn_again', coalesce(sum(1 - places), 0) FROM matched_persons
)

SELECT
    CASE e.sign WHEN 1 THEN r.reason ELSE 'input' END AS reason,
    e.sign * r.persons AS persons,
    e.sign * r.persons * s.days AS days
FROM removed AS r
CROSS JOIN study AS s
CROSS JOIN (VALUES (1), (-1)) AS e (sign)
