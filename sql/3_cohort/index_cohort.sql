-- One row per row of the persons table. The cohort is those with a tumour of an index site.
--
-- They enter on the day after their first such tumour. It and any other tumour of that day are
-- therefore previous cancers, and not events. That day of entry is `cohort_date`. If the register
-- covers them only later, `entry_date` is later.
--
-- when: index_entry
-- otherwise: own_entry_cohort
-- replaced: by designs/matched/matched_cohort
WITH firsts AS (
    SELECT d.person_id, min(d.diagnosis_date) + 1 AS entry_date
    FROM coded_diagnoses AS d
    INNER JOIN code_sites AS c ON d.code_id = c.code_id
    INNER JOIN index_sites AS i ON c.site = i.site
    GROUP BY d.person_id
),

-- Where every index site is of one sex, so is the cohort.
sexes AS (
    SELECT CASE WHEN count(sex) = count(*) AND min(sex) = max(sex) THEN min(sex) END AS sex
    FROM index_sites
)

SELECT
    p.* REPLACE (
        greatest(f.entry_date, coalesce(p.entry_date, f.entry_date)) AS entry_date,
        greatest(f.entry_date, coalesce(p.cohort_date, f.entry_date)) AS cohort_date,
        coalesce(p.left_out, CASE
            WHEN f.entry_date IS NULL OR f.entry_date > p.exit_date OR p.sex <> x.sex
                THEN 'not_in_cohort'
        END) AS left_out
    )
FROM own_entry_cohort AS p
CROSS JOIN sexes AS x
LEFT JOIN firsts AS f ON p.person_id = f.person_id
