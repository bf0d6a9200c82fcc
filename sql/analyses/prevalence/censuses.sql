-- One row per day at whose end the population and the prevalent cases are counted.
--
-- when: persons
-- stored: always
SELECT DISTINCT coalesce(c.on_day, s.end_date) AS on_day
FROM census_days AS c
CROSS JOIN study AS s
