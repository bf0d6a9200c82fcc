-- One row per row of the exposures table, with imputed dates put in order as in imputed_residence.
--
-- when: exposures and partial_dates
-- otherwise: input_exposures
SELECT
    r.* REPLACE (
        CASE
            WHEN r.start_date > r.end_date_latest
                THEN greatest(r.start_date_earliest, r.end_date_latest)
            ELSE r.start_date
        END AS start_date,
        CASE
            WHEN r.end_date < r.start_date THEN least(r.end_date_latest, r.start_date)
            ELSE r.end_date
        END AS end_date
    )
FROM input_exposures AS r
