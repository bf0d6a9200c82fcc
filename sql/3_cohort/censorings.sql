-- One row per person whose follow-up is cut short, with its last day and the reason.
--
-- That is the first day with a condition in `censor_at`, or a comparator's own index date.
--
-- when: censor_at or matching
-- stored: always
WITH ends AS (
    SELECT person_id, censored_on, 0 AS is_exposed FROM censoring_days
    UNION ALL
    SELECT person_id, exposed_on AS censored_on, 1 AS is_exposed FROM later_exposures
)

SELECT
    person_id,
    min(censored_on) AS censored_on,
    CASE
        WHEN min(CASE WHEN is_exposed = 0 THEN censored_on END) = min(censored_on) THEN 'censored'
        ELSE 'became_exposed'
    END AS reason
FROM ends
GROUP BY person_id
