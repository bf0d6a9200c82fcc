-- One row per reason, with the tumours that it removes. A row with no site or definition holds for
-- all. The rows of the diagnoses table are entered under `input`, with a minus sign.
--
-- when: register
WITH linked_codes AS (
    SELECT code_id, count(*) AS tumours FROM placed_tumours GROUP BY code_id
),

memberships AS (
    SELECT
        s.site,
        k.coding,
        k.code,
        l.tumours,
        count(CASE WHEN u.code_id IS NOT NULL THEN 1 END) AS unmet,
        count(CASE WHEN c.site = s.site THEN 1 END) AS in_site,
        count(CASE WHEN c.site = 'any_malignant' THEN 1 END) AS malignant
    FROM linked_codes AS l
    INNER JOIN codes AS k ON l.code_id = k.code_id
    CROSS JOIN sites AS s
    LEFT JOIN code_sites AS c ON l.code_id = c.code_id
    LEFT JOIN unmet_codes AS u ON l.code_id = u.code_id AND s.site = u.site
    GROUP BY s.site, l.code_id, k.coding, k.code, l.tumours
),

outside_study AS (
    SELECT
        t.site,
        t.diagnosis_date < s.start_date AS is_before
    FROM site_tumours AS t
    CROSS JOIN study AS s
    WHERE t.diagnosis_date NOT BETWEEN s.start_date AND s.end_date
),

shared (reason, tumours) AS (
    SELECT 'input', -count(*) FROM all_diagnoses
    UNION ALL
    SELECT left_out, count(*) FROM all_diagnoses WHERE left_out IS NOT NULL GROUP BY left_out
    UNION ALL
    SELECT reason, count(*) FROM unlinked_diagnoses GROUP BY reason
    UNION ALL
    SELECT 'drawn_again', coalesce(sum(1 - m.places), 0)
    FROM diagnoses AS d
    INNER JOIN matched_persons AS m ON d.person_id = m.person_id
)

SELECT site, definition, excluded AS reason, tumours
FROM event_counts
WHERE excluded IS NOT NULL
UNION ALL
SELECT
    site,
    NULL AS definition,
    CASE WHEN is_before THEN 'before_study' ELSE 'after_study' END AS reason,
    count(*) AS tumours
FROM outside_study
GROUP BY site, is_before
UNION ALL
SELECT
    site,
    NULL AS definition,
    CASE
        WHEN code IS NULL THEN 'no_code'
        WHEN coding = 'dated' THEN 'other_outcome'
        WHEN unmet > 0 THEN 'unmet_condition'
        WHEN malignant = 0 THEN 'not_malignant'
        ELSE 'other_site'
    END AS reason,
    tumours
FROM memberships
WHERE in_site = 0
UNION ALL
SELECT NULL AS site, NULL AS definition, reason, tumours
FROM shared
