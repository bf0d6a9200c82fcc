-- One row per day, stratum and age in completed years, with the persons there at the day's end.
--
-- Each residence adds its persons at the first census that finds them, and takes them away at the
-- first that does not. These changes are summed by day of birth before any age is worked out.
--
-- when: persons and fast and not population_table
-- replaces: census_population
-- stored: always
WITH days AS (
    SELECT
        on_day,
        coalesce(lag(on_day) OVER (ORDER BY on_day), DATE '1599-12-31') AS previous_day
    FROM censuses
),

ends AS (
    SELECT min(on_day) AS first_day, max(on_day) AS last_day FROM days
),

stays AS (
    SELECT
        r.sex, r.stratum, r.birth_date, r.death_date, r.headcount, r.present_to,
        greatest(r.present_from, e.first_day) AS present_from
    FROM eligible_residence AS r
    CROSS JOIN ends AS e
    WHERE
        r.present_from <= least(e.last_day, r.present_to)
        AND coalesce(r.present_to >= e.first_day, TRUE)
),

changes AS (
    SELECT s.sex, s.stratum, s.birth_date, d.on_day, s.headcount AS persons, 0 AS leaving
    FROM stays AS s
    INNER JOIN days AS d ON s.present_from > d.previous_day AND s.present_from <= d.on_day
    UNION ALL
    SELECT
        s.sex, s.stratum, s.birth_date, d.on_day, -s.headcount AS persons,
        CASE
            WHEN s.present_to = d.on_day AND coalesce(s.death_date > d.on_day, TRUE)
                THEN s.headcount
            ELSE 0
        END AS leaving
    FROM stays AS s
    INNER JOIN days AS d ON s.present_to > d.previous_day AND s.present_to <= d.on_day
),

-- Those born in one year are of one age at every census if no census's day of the year lies
-- between their birthdays. `turns_by` is the first such day, as 1231, on or after the birthday.
birthdays AS (
    SELECT
        b.birth_date,
        CAST(year(b.birth_date) AS INTEGER) AS birth_year,
        min(CASE
            WHEN
                100 * month(d.on_day) + day(d.on_day)
                >= 100 * month(b.birth_date) + day(b.birth_date)
                THEN 100 * month(d.on_day) + day(d.on_day)
            ELSE 9999
        END) AS turns_by
    FROM (SELECT DISTINCT s.birth_date FROM stays AS s) AS b
    CROSS JOIN days AS d
    GROUP BY b.birth_date
),

cohorts AS (
    SELECT
        c.sex, c.stratum, b.birth_year, b.turns_by, c.on_day,
        sum(c.persons) AS persons,
        sum(c.leaving) AS leaving
    FROM changes AS c
    INNER JOIN birthdays AS b ON c.birth_date = b.birth_date
    GROUP BY c.sex, c.stratum, b.birth_year, b.turns_by, c.on_day
),

aged AS (
    SELECT
        d.on_day, c.sex, c.stratum, c.persons,
        CASE WHEN c.on_day = d.on_day THEN c.leaving ELSE 0 END AS leaving,
        CAST(year(d.on_day) - c.birth_year - CASE
            WHEN 100 * month(d.on_day) + day(d.on_day) < c.turns_by THEN 1 ELSE 0
        END AS INTEGER) AS age
    FROM cohorts AS c
    INNER JOIN days AS d ON c.on_day <= d.on_day
)

SELECT
    on_day, sex, stratum, age,
    CAST(sum(persons) AS BIGINT) AS population,
    CAST(sum(leaving) AS BIGINT) AS leaving
FROM aged
GROUP BY on_day, sex, stratum, age
