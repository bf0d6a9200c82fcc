-- One row per diagnosis. A member of a cohort who emigrates during latency has no follow-up at all,
-- so a tumour after their return is named for the emigration.
WITH censored AS (
    SELECT person_id, min(first_day) AS first_day
    FROM stays
    WHERE is_censored AND is_patient AND first_day <= last_day
    GROUP BY person_id
)

SELECT
    t.* REPLACE (
        CASE
            WHEN t.not_at_risk = 'not_resident' AND t.diagnosis_date >= c.first_day
                THEN 'after_emigration'
            ELSE t.not_at_risk
        END AS not_at_risk
    )
FROM placed_tumours_before_cohort_emigration AS t
LEFT JOIN censored AS c ON t.person_id = c.person_id
