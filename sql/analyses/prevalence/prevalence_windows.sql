-- One row per number of years since diagnosis that prevalence is counted within, besides in total.
--
-- An analysis supplies its own rows in place of these.
--
-- when: persons
SELECT CAST(t.years AS INTEGER) AS years
FROM (VALUES (1), (3), (5), (10)) AS t (years)
