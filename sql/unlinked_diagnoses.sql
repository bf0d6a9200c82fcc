-- One row per diagnosis whose person is not among `persons`, and why.
WITH left_out AS (
    SELECT DISTINCT person_id
    FROM input_persons
    WHERE left_out IS NOT NULL
)

SELECT
    u.person_id,
    CASE WHEN f.person_id IS NULL THEN 'no_such_person' ELSE 'person_left_out' END AS reason
FROM placed_tumours AS u
LEFT JOIN left_out AS f ON u.person_id = f.person_id
WHERE u.code_id IS NULL
