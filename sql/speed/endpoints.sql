-- Two rows per interval: a weight of +1 on its first day, and of -1 on the day after its last.
--
-- A weight holds for every day from its own on, so the weights up to a day add up to the number of
-- persons at risk on it. None is needed after the study's last year. Follow-up has no site or
-- definition. Stopped time has its definition, and the opposite signs, since it is taken away.
--
-- when: persons and fast
WITH intervals AS (
    SELECT site, definition, sex, stratum, birth_date, first_day, last_day, -1 AS weight
    FROM stopped_time
    UNION ALL
    SELECT site, definition, sex, stratum, birth_date, first_day, last_day, -1 AS weight
    FROM episode_time
    UNION ALL
    SELECT
        NULL AS site, NULL AS definition, sex, stratum, birth_date, first_day, last_day,
        headcount AS weight
    FROM follow_up_by_time_since_entry
)

SELECT
    i.site, i.definition, i.sex, i.stratum, i.birth_date,
    CASE e.sign WHEN 1 THEN i.first_day ELSE i.last_day + 1 END AS on_day,
    e.sign * i.weight AS weight
FROM intervals AS i
CROSS JOIN study AS s
CROSS JOIN (VALUES (1), (-1)) AS e (sign)
WHERE e.sign = 1 OR i.last_day < s.last_year_end
