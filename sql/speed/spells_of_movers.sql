-- One row per unbroken residence, as in 4_follow_up/spells.
--
-- Only the rows of those who have several are sorted.
--
-- when: fast and resident_years or fast and matching
-- replaces: spells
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
        max(r.end_date) OVER (PARTITION BY r.person_id) AS final_end
    FROM residence AS r
    INNER JOIN all_movers AS m ON r.person_id = m.person_id
)

SELECT
    person_id,
    start_date,
    coalesce(
        lead(previous_end) OVER (PARTITION BY person_id ORDER BY start_date), final_end
    ) AS end_date,
    previous_end
FROM reach
WHERE previous_end IS NULL OR previous_end < start_date - 1
UNION ALL
SELECT r.person_id, r.start_date, r.end_date, CAST(NULL AS DATE) AS previous_end
FROM residence AS r
WHERE NOT EXISTS (SELECT 1 FROM all_movers AS m WHERE m.person_id = r.person_id)
