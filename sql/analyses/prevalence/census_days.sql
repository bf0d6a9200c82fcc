-- One row per day on which an analysis counts prevalence. NULL stands for the study's last day.
--
-- With no such analysis there is no row.
--
-- when: persons
SELECT CAST(t.on_day AS DATE) AS on_day
FROM (VALUES ('2001-12-31')) AS t (on_day)
WHERE FALSE
