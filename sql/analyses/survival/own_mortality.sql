-- One row per sex, year and year of age, with the register's own deaths per 100,000 person-years.
-- It is NULL where nobody has time. The last age is open.
-- It counts all residents, whatever the study's date or diagnosis of entry.
--
-- An interval is all time from its first day on, less all time from the day after its last. So each
-- has two ends, with the signs +1 and -1. An end adds the rest of its own year, and all of every
-- later one. Each year is cut at the birthday.
--
-- when: own_mortality
-- stored: always
WITH intervals AS (
    SELECT
        p.sex, p.birth_date, p.death_date,
        greatest(s.start_date, p.birth_date, p.entry_date, x.start_date) AS first_day,
        least(s.end_date, p.death_date, p.exit_date, x.end_date) AS last_day
    FROM screened_persons AS p
    CROSS JOIN study AS s
    LEFT JOIN spells AS x ON p.person_id = x.person_id
    WHERE p.left_out IS NULL AND (NOT s.has_residence OR x.start_date IS NOT NULL)
),

ends AS (
    SELECT
        i.sex,
        i.birth_date,
        e.sign,
        CASE WHEN e.sign = 1 THEN i.first_day ELSE i.last_day END AS on_day,
        CASE WHEN e.sign = -1 AND i.death_date = i.last_day THEN 1 ELSE 0 END AS deaths
    FROM intervals AS i
    CROSS JOIN (VALUES (1), (-1)) AS e (sign)
    WHERE i.first_day <= i.last_day
),

placed AS (
    SELECT
        sex,
        sign,
        deaths,
        CAST(year(birth_date) AS INTEGER) AS birth_year,
        CASE WHEN month(birth_date) > 2 THEN 1 ELSE 0 END AS is_born_late,
        days_to_birthday(birth_date) AS birthday,
        CAST(year(on_day) AS INTEGER) AS year,
        age_on(birth_date, on_day) AS age,
        -- The days of its year that the end does not add.
        CAST(extract(DOY FROM on_day) AS INTEGER) - CASE WHEN sign = 1 THEN 1 ELSE 0 END
            AS days_gone
    FROM ends
),

cohorts AS (
    SELECT
        sex, birth_year, is_born_late, year, age,
        sum(sign) AS persons,
        sum(sign * birthday) AS birthdays,
        sum(sign * days_gone) AS days_gone,
        sum(deaths) AS deaths
    FROM placed
    GROUP BY sex, birth_year, is_born_late, year, age
),

-- `before_birthday` and `whole_year` are the days that the ends would add from 1 January.
calendar_years AS (
    SELECT
        c.sex, y.year, c.age AS end_age, c.days_gone, c.deaths,
        y.year = c.year AS is_own_year,
        y.year - c.birth_year AS new_age,
        c.birthdays + c.persons * c.is_born_late * y.leap_day AS before_birthday,
        c.persons * (365 + y.leap_day) AS whole_year
    FROM cohorts AS c
    INNER JOIN survival_years AS y ON c.year <= y.year
),

parts AS (
    SELECT
        sex, year, new_age - 1 AS age,
        CASE WHEN is_own_year AND end_age = new_age THEN 0 ELSE before_birthday END AS days,
        0 AS deaths
    FROM calendar_years
    UNION ALL
    SELECT
        sex, year, new_age AS age,
        whole_year - CASE WHEN is_own_year AND end_age = new_age THEN 0 ELSE before_birthday END
            AS days,
        0 AS deaths
    FROM calendar_years
    UNION ALL
    SELECT sex, year, end_age AS age, -days_gone AS days, deaths
    FROM calendar_years
    WHERE is_own_year
)

SELECT
    CAST(p.sex AS VARCHAR) AS population,
    p.year,
    least(p.age, r.top_age) AS age,
    CAST(sum(p.deaths) AS DOUBLE) * 36525000 / CAST(nullif(sum(p.days), 0) AS DOUBLE) AS rate
FROM parts AS p
CROSS JOIN survival_rules AS r
GROUP BY p.sex, p.year, least(p.age, r.top_age)
