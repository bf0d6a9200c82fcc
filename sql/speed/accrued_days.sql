-- One row per stratum, age band and period with its days: those of follow-up, with no definition,
-- and the negative days of stopped time under each definition.
--
-- Running sums over a birth year's triangles give everyone who is at risk at the end of a triangle.
-- `whole_days` counts them as if they had been at risk for all of it. `days_before` corrects for
-- the triangle's own endpoints, by the days from its start to each of them.
--
-- A woman born on 1950-06-15 is at risk from 2000-01-01 until she dies on 2001-03-10. She has an
-- endpoint of +1 on 2000-01-01 (day_offset 0) and of -1 on 2001-03-11 (day_offset 69).
-- "At end" is the running sum of the weights: 1 if she is at risk when the triangle ends.
--   triangle                  age  at end   whole_days       days_before  days
--   4000: 2000, to 14 June    49   1        165 + 1 = 166    0            166
--   4001: 2000, from 15 June  50   1        366 - 166 = 200  0            200
--   4002: 2001, to 14 June    50   0        0                -69          69
-- These are the days of 6_cells/days_at_risk. As all the sums are linear, they hold as well for a
-- million persons together, and no interval is ever split.
--
-- when: persons and fast
-- stored: always
WITH running AS (
    SELECT
        site,
        definition,
        sex,
        stratum,
        birth_year,
        triangle,
        persons,
        birthday_offset,
        after_february,
        day_offset,
        CAST(sum(persons) OVER cohort AS BIGINT) AS all_persons,
        CAST(sum(birthday_offset) OVER cohort AS BIGINT) AS all_birthday_offset,
        CAST(sum(after_february) OVER cohort AS BIGINT) AS all_after_february,
        lead(triangle) OVER cohort AS next_triangle
    FROM triangles
    WINDOW cohort AS (PARTITION BY site, definition, sex, stratum, birth_year ORDER BY triangle)
),

study_triangles AS (
    SELECT y.year, y.period, y.leap_day, h.had_birthday, 2 * y.year + h.had_birthday AS triangle
    FROM years AS y
    CROSS JOIN (VALUES (0), (1)) AS h (had_birthday)
),

triangle_days AS (
    SELECT
        r.site,
        r.definition,
        r.sex,
        r.stratum,
        least(h.year - r.birth_year - 1 + h.had_birthday, s.top_age) AS completed_years,
        h.period,
        CASE
            WHEN h.had_birthday = 0 THEN r.all_birthday_offset + h.leap_day * r.all_after_february
            ELSE
                r.all_persons * (365 + h.leap_day)
                - (r.all_birthday_offset + h.leap_day * r.all_after_february)
        END AS whole_days,
        CASE
            WHEN h.triangle > r.triangle THEN 0
            WHEN h.had_birthday = 0 THEN r.day_offset
            ELSE r.day_offset - (r.birthday_offset + h.leap_day * r.after_february)
        END AS days_before
    FROM running AS r
    CROSS JOIN study AS s
    INNER JOIN study_triangles AS h
        ON
            r.triangle <= h.triangle
            AND h.triangle < CASE
                WHEN r.all_persons = 0 THEN r.triangle + 1
                ELSE coalesce(r.next_triangle, h.triangle + 1)
            END
)

SELECT
    t.site,
    t.definition,
    t.sex,
    t.stratum,
    a.age,
    t.period,
    CAST(sum(t.whole_days - t.days_before) AS BIGINT) AS days
FROM triangle_days AS t
INNER JOIN age_bands AS a ON t.completed_years = a.completed_years
GROUP BY t.site, t.definition, t.sex, t.stratum, a.age, t.period
