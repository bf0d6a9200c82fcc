-- One row per patient and definition that has `lookback_years`. Earlier diagnoses do not count.
--
-- With follow-up from 2000-01-01 and five years, a cancer on 1995-01-01 is a previous
-- cancer, and one on 1994-12-31 is not. None of the bundled definitions has such a limit.
--
-- when: persons and lookback
-- stored: always
SELECT f.person_id, d.definition, anniversary(f.first_day, -d.lookback_years) AS counts_from
FROM patient_follow_up AS f
CROSS JOIN definitions AS d
WHERE f.is_first AND d.lookback_years IS NOT NULL
