-- One row per piece of follow-up at one level of each named exposure.
--
-- when: named_exposures
-- otherwise: follow_up_by_exposure
SELECT
    f.* REPLACE (
        greatest(f.first_day, t.first_day) AS first_day,
        least(f.last_day, t.last_day) AS last_day,
        f.is_first AND coalesce(t.first_day <= f.first_day, TRUE) AS is_first,
        f.is_cut OR coalesce(t.last_day < f.last_day, FALSE) AS is_cut
    ),
    coalesce(t.each_exposure, 0) AS exposure_level
FROM follow_up_by_exposure AS f
LEFT JOIN exposure_timeline AS t
    ON f.person_id = t.person_id AND f.last_day >= t.first_day AND f.first_day <= t.last_day
