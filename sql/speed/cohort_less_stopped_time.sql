-- One row per followed person, for all sites and definitions, and up to two for each stop. A row
-- with no site or no definition holds for every one.
--
-- A stop withdraws its person (-1) with the days that they had, and adds them again (+1) with the
-- days that are left, if any are. Someone followed for 4,018 days, with a colon cancer on the
-- 2,008th, has +1 with 4,018 days for all sites; for the colon, -1 with 4,018 and +1 with 2,008.
--
-- when: persons and fast and not episode_outcomes
-- replaces: cohort_members
WITH corrections AS (
    SELECT
        x.site, x.definition, f.sex, f.stratum, f.birth_date, f.origin, f.first_day,
        f.days - coalesce(e.days, 0) - CASE c.persons WHEN 1 THEN x.days ELSE 0 END AS days,
        c.persons
    FROM stopped_days AS x
    INNER JOIN followed_persons AS f ON x.person_id = f.person_id
    LEFT JOIN stopped_days AS e
        ON
            x.person_id = e.person_id
            AND x.definition = e.definition
            AND x.site IS NOT NULL
            AND e.site IS NULL
    CROSS JOIN (VALUES (1), (-1)) AS c (persons)
)

SELECT site, definition, sex, stratum, birth_date, origin, first_day, days, persons
FROM corrections
WHERE days > 0
UNION ALL
SELECT
    NULL AS site, NULL AS definition, sex, stratum, birth_date, origin, first_day, days,
    1 AS persons
FROM followed_persons
