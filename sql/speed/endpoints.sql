-- Two rows per interval: a weight of +1 on its first day, and of -1 on the day after its last.
--
-- A weight holds for every day from its own on, so the weights up to a day add up to the number of
-- persons at risk on it. None is needed after the study's last year. Follow-up has no site or
-- definition. Stopped time has its definition, and the opposite signs, since it is taken away.
--
-- when: persons and fast
SELECT site, definition, sex, stratum, birth_date, first_day AS on_day, -1 AS weight
FROM stopped_time
UNION ALL
SELECT t.site, t.definition, t.sex, t.stratum, t.birth_date, t.last_day + 1 AS on_day, 1 AS weight
FROM stopped_time AS t
CROSS JOIN study AS s
WHERE t.last_day < s.last_year_end
UNION ALL
SELECT
    NULL AS site,
    NULL AS definition,
    sex,
    stratum,
    birth_date,
    first_day AS on_day,
    headcount AS weight
FROM follow_up_by_time_since_entry
UNION ALL
SELECT
    NULL AS site,
    NULL AS definition,
    f.sex,
    f.stratum,
    f.birth_date,
    f.last_day + 1 AS on_day,
    -f.headcount AS weight
FROM follow_up_by_time_since_entry AS f
CROSS JOIN study AS s
WHERE f.last_day < s.last_year_end
