-- One row per site, rule, day, window, stratum and age band: the prevalent cases at the end of the
-- day, and the population that they are among. The row for the total has no `within_years`.
--
-- A case is within five years if fewer than five have been completed since the diagnosis. On
-- 2020-12-31, that holds for a diagnosis of 2016-01-01, but not for one of 2015-12-31.
-- Age is that on the day. A site of one sex has rows for that sex only. Exposure and time since
-- entry are no part of the stratum here.
--
-- when: persons
-- factors: named
-- grouping: allowed
WITH prevalent AS (
    SELECT
        t.site, t.counted, c.on_day, r.sex, r.stratum,
        age_on(r.birth_date, c.on_day) AS age,
        age_on(t.diagnosis_date, c.on_day) AS years_since
    FROM prevalent_tumours AS t
    INNER JOIN eligible_residence AS r ON t.person_id = r.person_id
    INNER JOIN censuses AS c
        ON
            c.on_day >= greatest(t.diagnosis_date, r.present_from)
            AND c.on_day < least(t.replaced_on, r.present_to, DATE '9999-12-31')
),

cases AS (
    SELECT p.site, p.counted, p.on_day, p.sex, p.stratum, a.age, p.years_since, count(*) AS cases
    FROM prevalent AS p
    CROSS JOIN study AS s
    INNER JOIN age_bands AS a ON least(p.age, s.top_age) = a.completed_years
    WHERE coalesce(p.age <= s.max_age, TRUE)
    GROUP BY p.site, p.counted, p.on_day, p.sex, p.stratum, a.age, p.years_since
),

populations AS (
    SELECT
        p.on_day, p.sex, p.stratum, a.age,
        sum(p.population) AS population,
        sum(p.leaving) AS leaving
    FROM census_population AS p
    CROSS JOIN study AS s
    INNER JOIN age_bands AS a ON least(p.age, s.top_age) = a.completed_years
    WHERE coalesce(p.age <= s.max_age, TRUE)
    GROUP BY p.on_day, p.sex, p.stratum, a.age
    HAVING sum(p.population) > 0 OR sum(p.leaving) > 0
),

windows AS (
    SELECT years FROM prevalence_windows
    UNION ALL
    SELECT CAST(NULL AS INTEGER) AS years
),

parts (site, counted, on_day, years, sex, stratum, age, cases, population, leaving) AS (
    SELECT c.site, c.counted, c.on_day, w.years, c.sex, c.stratum, c.age, c.cases, 0, 0
    FROM cases AS c
    INNER JOIN sites AS s ON c.site = s.site AND coalesce(s.sex, c.sex) = c.sex
    INNER JOIN windows AS w ON coalesce(c.years_since < w.years, TRUE)
    UNION ALL
    SELECT s.site, r.counted, p.on_day, w.years, p.sex, p.stratum, p.age, 0, p.population, p.leaving
    FROM populations AS p
    INNER JOIN sites AS s ON coalesce(s.sex, p.sex) = p.sex
    CROSS JOIN prevalence_rules AS r
    CROSS JOIN windows AS w
)

SELECT
    site, counted AS counting_rule, on_day, years AS within_years, sex, stratum, age,
    CAST(sum(cases) AS BIGINT) AS prevalent_cases,
    CAST(sum(population) AS DOUBLE) AS persons_present,
    CAST(sum(leaving) AS BIGINT) AS persons_leaving
FROM parts
WHERE site <> 'death'
GROUP BY site, counted, on_day, years, sex, stratum, age
