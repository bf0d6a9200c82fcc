-- One row per interval of `follow_up` that a definition takes away after a diagnosis.
-- Rows with no site are lost to every site. Rows with a site follow a tumour of that site and end
-- where those begin, so that no day is taken twice.
WITH all_stops AS (
    SELECT person_id, site, definition, diagnosis_date AS stop_date, stop_date AS until_date
    FROM site_histories
    WHERE
        can_stop
        AND NOT stops_all_sites
        AND previous_date IS NULL
        AND (stop_date IS NULL OR diagnosis_date < stop_date)
    UNION ALL
    SELECT person_id, NULL AS site, definition, stop_date, NULL AS until_date
    FROM stops
)

SELECT
    f.person_id,
    x.site,
    x.definition,
    f.sex,
    f.stratum,
    f.birth_date,
    greatest(f.first_day, x.stop_date + 1) AS first_day,
    least(f.last_day, coalesce(x.until_date, f.last_day)) AS last_day,
    x.stop_date < f.first_day AND f.is_first AS is_never_at_risk
FROM all_stops AS x
INNER JOIN patient_follow_up AS f ON x.person_id = f.person_id
WHERE x.stop_date < f.last_day AND coalesce(x.until_date, f.first_day) >= f.first_day
