-- One row per patient and definition with a limited look-back from the first day at risk.
-- Diagnoses before `counts_from` neither stop follow-up nor count as previous.
SELECT
    f.person_id,
    d.definition,
    make_date(
        CAST(year(f.first_day) AS INTEGER) - d.lookback_years,
        CAST(month(f.first_day) AS INTEGER),
        1
    ) + CAST(day(f.first_day) - 1 AS INTEGER) AS counts_from
FROM patient_follow_up AS f
CROSS JOIN definitions AS d
WHERE f.is_first AND d.lookback_years IS NOT NULL
