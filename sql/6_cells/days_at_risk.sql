-- One row per site, definition, stratum, age band and period, with its days at risk.
-- Each interval is split at every New Year and every birthday.
--
-- A woman born on 1950-06-15 is at risk from 2000-01-01 until she dies on 2001-03-10:
--   year   before her birthday                 from her birthday
--   2000   1 Jan - 14 Jun: 166 days at 49      15 Jun - 31 Dec: 200 days at 50
--   2001   1 Jan - 10 Mar:  69 days at 50      none
--
-- when: persons
-- replaced: by speed/days_less_stopped_time
WITH yearly AS (
    SELECT
        t.site, t.definition, t.sex, t.stratum, y.period,
        greatest(t.first_day, make_date(y.year, 1, 1)) AS first_day,
        least(t.last_day, make_date(y.year, 12, 31)) AS last_day,
        y.year - year(t.birth_date) AS new_age,
        anniversary(t.birth_date, y.year - year(t.birth_date)) AS birthday
    FROM time_at_risk AS t
    INNER JOIN years AS y ON y.year BETWEEN year(t.first_day) AND year(t.last_day)
),

pieces AS (
    SELECT
        y.*,
        y.new_age - 1 AS completed_years,
        date_diff('day', y.first_day, least(y.last_day, y.birthday - 1)) + 1 AS days
    FROM yearly AS y
    UNION ALL
    SELECT
        y.*,
        y.new_age AS completed_years,
        date_diff('day', greatest(y.first_day, y.birthday), y.last_day) + 1 AS days
    FROM yearly AS y
)

SELECT p.site, p.definition, p.sex, p.stratum, a.age, p.period, sum(p.days) AS days
FROM pieces AS p
CROSS JOIN study AS s
INNER JOIN age_bands AS a ON least(p.completed_years, s.top_age) = a.completed_years
WHERE p.days > 0
GROUP BY p.site, p.definition, p.sex, p.stratum, a.age, p.period
