-- Two rows per interval: one on its first day and one, of opposite sign, on the day after its
-- last. Each stands for all days from then on, so none is needed after the study's last year.
-- Follow-up adds time, under no definition; stopped time takes it away, under its own.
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
FROM followed_stays
UNION ALL
SELECT
    NULL AS site,
    NULL AS definition,
    f.sex,
    f.stratum,
    f.birth_date,
    f.last_day + 1 AS on_day,
    -f.headcount AS weight
FROM followed_stays AS f
CROSS JOIN study AS s
WHERE f.last_day < s.last_year_end
