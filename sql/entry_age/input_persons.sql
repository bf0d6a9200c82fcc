-- One row per row of the persons table, with the band of their age at entry.
-- Those who enter younger or older than the study allows are left out.
SELECT
    p.* REPLACE (
        coalesce(p.left_out, CASE WHEN b.age IS NULL THEN 'age_at_entry' END) AS left_out
    ),
    b.age AS by_age_at_entry
FROM input_persons_before_entry_age AS p
LEFT JOIN entry_ages AS e ON p.person_id = e.person_id
LEFT JOIN entry_age_bands AS b ON CASE WHEN e.age > 130 THEN 130 ELSE e.age END = b.exact_age
