-- One row per rule of `prevalent_tumours` that is in use. An analysis supplies its own rows.
--
-- when: persons
SELECT CAST(t.counted AS VARCHAR) AS counted
FROM (VALUES ('persons'), ('latest_tumour'), ('first_cancer'), ('tumours')) AS t (counted)
