-- One row per diagnosis whose person is in no matched set, and why.
--
-- when: matching
-- replaces: unlinked_diagnoses
-- stored: always
WITH unmatched AS (
    SELECT d.person_id
    FROM diagnoses AS d
    WHERE NOT EXISTS (SELECT 1 FROM matched_persons AS m WHERE m.person_id = d.person_id)
),

known AS (
    SELECT DISTINCT p.person_id
    FROM input_persons AS p
    WHERE p.person_id IN (SELECT d.person_id FROM diagnoses AS d)
)

SELECT
    u.person_id,
    CASE WHEN k.person_id IS NULL THEN 'no_such_person' ELSE 'person_left_out' END AS reason
FROM unmatched AS u
LEFT JOIN known AS k ON u.person_id = k.person_id
