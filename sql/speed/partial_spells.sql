-- One row per unbroken residence in `partial_residence`, merged as in 4_follow_up/spells.
-- `next_arrival` is the start of the person's first residence that has not ended before the study.
--
-- Only the movers' rows are sorted. Everyone else has a single spell.
--
-- when: persons and fast
-- stored: always
WITH reach AS (
    SELECT
        r.person_id,
        r.start_date,
        max(r.end_date) OVER (
            PARTITION BY r.person_id
            ORDER BY r.start_date, r.end_date
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS previous_end,
        max(r.end_date) OVER (PARTITION BY r.person_id) AS final_end,
        min(CASE WHEN r.end_date >= s.start_date THEN r.start_date END)
            OVER (PARTITION BY r.person_id) AS next_arrival
    FROM partial_residence AS r
    INNER JOIN movers AS m ON r.person_id = m.person_id
    CROSS JOIN study AS s
)

SELECT
    person_id,
    start_date,
    coalesce(
        lead(previous_end) OVER (PARTITION BY person_id ORDER BY start_date), final_end
    ) AS end_date,
    previous_end,
    next_arrival
FROM reach
WHERE previous_end IS NULL OR previous_end < start_date - 1
UNION ALL
SELECT
    r.person_id,
    r.start_date,
    r.end_date,
    CAST(NULL AS DATE) AS previous_end,
    CASE WHEN r.end_date >= s.start_date THEN r.start_date END AS next_arrival
FROM partial_residence AS r
CROSS JOIN study AS s
WHERE NOT EXISTS (SELECT 1 FROM movers AS m WHERE m.person_id = r.person_id)
