-- One row per reason, with the persons and days that it removes. A row with no site or definition
-- holds for all.
--
-- The input is every day of the study for every row of the persons table. It is entered with a
-- minus sign, so that what remains is minus the sum of the rows. These sums take the lengths of
-- the intervals, and so they check the accrual by Lexis triangles.
-- `previous_diagnosis` has all days after a stop, also after one that was an event in the study.
-- Its persons are only those whom a stop leaves no day at all: the prevalent cases.
--
-- when: persons and fast
WITH headcounts AS (
    SELECT left_out, count(*) AS persons FROM all_persons GROUP BY left_out
),

headcount AS (
    SELECT coalesce(sum(persons), 0) AS selected FROM headcounts WHERE left_out IS NULL
),

residents AS (
    SELECT
        sex,
        CASE WHEN is_return THEN 0 ELSE spells END AS persons,
        days,
        CASE WHEN is_return OR is_censored THEN 0 ELSE spells END AS followed_persons,
        CASE WHEN is_censored THEN 0 ELSE days END AS followed
    FROM residence_totals
),

ineligible (stage, reason, persons, days) AS (
    SELECT 1, 'input', 0, 0
    UNION ALL
    SELECT 2, 'before_birth', birth_persons, birth_days FROM eligibility_totals
    UNION ALL
    SELECT 3, 'after_death', death_persons, death_days FROM eligibility_totals
    UNION ALL
    SELECT 4, 'before_entry', entry_persons, entry_days FROM eligibility_totals
    UNION ALL
    SELECT 5, 'after_exit', exit_persons, exit_days FROM eligibility_totals
    UNION ALL
    SELECT 6, 'in_latency', latency_persons, latency_days FROM eligibility_totals
    UNION ALL
    SELECT 7, 'below_lowest_age', min_age_persons, min_age_days FROM eligibility_totals
    UNION ALL
    SELECT 8, 'above_max_age', max_age_persons, max_age_days FROM eligibility_totals
),

-- What is left after each stage. The difference from the stage before is what this one removes.
remaining (stage, reason, persons, days) AS (
    SELECT
        i.stage,
        i.reason,
        h.selected - coalesce(i.persons, 0),
        h.selected * s.days - coalesce(i.days, 0)
    FROM ineligible AS i
    CROSS JOIN headcount AS h
    CROSS JOIN study AS s
    UNION ALL
    SELECT 9, 'not_resident', coalesce(sum(persons), 0), coalesce(sum(days), 0) FROM residents
    UNION ALL
    SELECT 10, 'after_emigration', coalesce(sum(followed_persons), 0), coalesce(sum(followed), 0)
    FROM residents
),

stopped AS (
    SELECT
        site,
        definition,
        sex,
        count(CASE WHEN is_never_at_risk THEN 1 END) AS persons,
        sum(date_diff('day', first_day, last_day) + 1) AS days
    FROM stopped_time
    GROUP BY site, definition, sex
)

SELECT s.site, t.definition, 'previous_diagnosis' AS reason, t.persons, t.days
FROM stopped AS t
INNER JOIN sites AS s ON coalesce(t.site, s.site) = s.site AND coalesce(s.sex, t.sex) = t.sex
UNION ALL
SELECT
    s.site,
    NULL AS definition,
    'other_sex' AS reason,
    r.followed_persons AS persons,
    r.followed AS days
FROM residents AS r
INNER JOIN sites AS s ON r.sex <> s.sex
UNION ALL
SELECT site, definition, reason, persons, days FROM linked_attrition
UNION ALL
SELECT NULL AS site, NULL AS definition, reason, persons, days FROM matching_attrition
UNION ALL
SELECT
    NULL AS site,
    NULL AS definition,
    reason,
    coalesce(lag(persons) OVER (ORDER BY stage), 0) - persons AS persons,
    coalesce(lag(days) OVER (ORDER BY stage), 0) - days AS days
FROM remaining
UNION ALL
-- A person who is left out adds all the study's days to the input, and loses them to their reason.
SELECT
    NULL AS site,
    NULL AS definition,
    CASE e.sign WHEN 1 THEN h.left_out ELSE 'input' END AS reason,
    e.sign * h.persons AS persons,
    e.sign * h.persons * s.days AS days
FROM headcounts AS h
CROSS JOIN study AS s
CROSS JOIN (VALUES (1), (-1)) AS e (sign)
WHERE h.left_out IS NOT NULL
