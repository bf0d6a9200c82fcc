-- One row per interval at risk and time scale, under the definitions that stop at the site.
--
-- `day_one` is the day on which the time scale is 1: that of birth, or of entry. `is_competing`
-- says that the interval ends by death or by another diagnosis that stops it, and with no event.
--
-- when: persons
SELECT
    t.*,
    c.time_scale,
    CASE c.time_scale WHEN 'age' THEN t.birth_date ELSE o.origin END AS day_one,
    NOT t.is_event
    AND coalesce(t.last_day = t.stop_date OR t.last_day = o.death_date, FALSE) AS is_competing
FROM time_at_risk AS t
INNER JOIN origins AS o ON t.person_id = o.person_id
INNER JOIN definitions AS d ON t.definition = d.definition
CROSS JOIN time_scales AS c
WHERE d.stop_at_site
