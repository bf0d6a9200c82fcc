-- One row per site and reason that removes any of its tumours on their way to being patients, in
-- the order in which `survival_tumours` applies the reasons. It starts with `input`, the site's
-- tumours of persons in the study, and ends with `in_cells`.
--
-- when: patient_survival
WITH reasons (position, reason) AS (
    VALUES
    (0, 'input'),
    (1, 'unmet_condition'), -- Fails the site's `where`.
    (2, 'before_study'), -- Outside the dates of `diagnosed`.
    (3, 'after_study'),
    (4, 'other_sex'),
    (5, 'previous_diagnosis'), -- Of the same site.
    (6, 'same_day_repeat'),
    (7, 'death_certificate_only'),
    (8, 'autopsy'),
    (9, 'excluded_level'), -- By a `recode` of the diagnoses.
    (10, 'below_lowest_age'),
    (11, 'above_max_age'),
    (12, 'after_death'),
    (13, 'after_exit'),
    (14, 'not_resident'),
    (15, 'zero_survival'),
    (16, 'outside_window'), -- No day of the follow-up that counts.
    (17, 'in_cells')
),

counts AS (
    SELECT site, excluded, count(*) AS tumours FROM survival_tumours GROUP BY site, excluded
),

steps AS (
    SELECT
        s.site, r.position, r.reason,
        sum(CASE WHEN c.excluded = r.reason THEN c.tumours ELSE 0 END) AS removed,
        coalesce(sum(c.tumours), 0) AS tumours
    FROM survival_sites AS s
    CROSS JOIN reasons AS r
    LEFT JOIN counts AS c ON s.site = c.site
    GROUP BY s.site, r.position, r.reason
)

SELECT
    site,
    CAST('patients' AS VARCHAR) AS unit,
    CAST(row_number() OVER so_far AS INTEGER) AS step,
    reason,
    CAST(removed AS BIGINT) AS removed,
    CAST(tumours - sum(removed) OVER so_far AS BIGINT) AS remaining
FROM steps
WHERE removed > 0 OR reason IN ('input', 'in_cells')
WINDOW so_far AS (PARTITION BY site ORDER BY position)
