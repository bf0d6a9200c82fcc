-- One row per reason between the persons table and the places in sets, with the persons it removes.
--
-- `time_attrition` starts from the places. So each row here is also taken from its `input`.
-- `not_in_cohort` are those who are neither exposed nor drawn.
--
-- when: matching
WITH unmatched_exposed AS (
    SELECT count(*) AS persons
    FROM index_dates AS i
    CROSS JOIN study AS s
    WHERE
        i.index_date <= s.end_date
        AND NOT EXISTS (SELECT 1 FROM matched_persons AS m WHERE m.person_id = i.person_id)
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
    SELECT r.reason, r.sign * u.persons
    FROM unmatched_exposed AS u
    CROSS JOIN (VALUES ('not_eligible_at_index', 1), ('not_in_cohort', -1)) AS r (reason, sign)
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
