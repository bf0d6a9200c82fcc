-- One row per tumour, site and rule under which it makes a prevalent case, from its day until the
-- day before `replaced_on`. It counts wherever and whenever it was diagnosed.
--
-- A woman has colon cancer in 2005, and breast cancer in 2008 and 2020. For breast cancer she is:
--   persons        one case, timed from 2008, as NORDCAN counts
--   latest_tumour  one case, timed from 2008 and later from 2020, as SEER counts by site
--   first_cancer   no case, since she counts under colon cancer alone
--   tumours        one case from 2008, and a second from 2020
-- Of two first cancers on one day, `first_cancer` takes that with the lower code.
--
-- when: persons
WITH cancers AS (
    SELECT
        t.person_id, t.diagnosis_date, t.code_id, r.counted,
        row_number() OVER (PARTITION BY t.person_id ORDER BY t.diagnosis_date, t.code_id) AS place
    FROM placed_tumours AS t
    INNER JOIN code_sites AS c ON t.code_id = c.code_id AND c.site = 'any_malignant'
    INNER JOIN prevalence_rules AS r ON r.counted = 'first_cancer'
)

SELECT t.person_id, t.site, r.counted, t.diagnosis_date, CAST(NULL AS DATE) AS replaced_on
FROM site_tumours AS t
INNER JOIN prevalence_rules AS r
    ON r.counted = 'tumours' OR (r.counted = 'persons' AND t.previous_date IS NULL)
UNION ALL
SELECT
    t.person_id, t.site, r.counted, t.diagnosis_date,
    lead(t.diagnosis_date) OVER (
        PARTITION BY t.person_id, t.site ORDER BY t.diagnosis_date
    ) AS replaced_on
FROM site_tumours AS t
INNER JOIN prevalence_rules AS r ON r.counted = 'latest_tumour'
UNION ALL
SELECT t.person_id, s.site, t.counted, t.diagnosis_date, CAST(NULL AS DATE) AS replaced_on
FROM cancers AS t
INNER JOIN code_sites AS c ON t.code_id = c.code_id
INNER JOIN sites AS s ON c.site = s.site
WHERE t.place = 1
