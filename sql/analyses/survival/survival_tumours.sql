-- One row per tumour of a person in the study and site that it belongs to. It starts the follow-up
-- of a patient, unless it is `excluded`. Both `first_day` and `last_day` are at risk.
--
-- Only a person's first tumour of the site is followed, however long ago that was. Cancers of other
-- sites exclude nobody, but one of its codes that fails its condition `where` is still the first.
-- Of two tumours on one day, one that meets the condition is taken, then one that can be followed,
-- and then that with the lowest levels of the factors.
-- Follow-up ends at death, exit or the first emigration. It starts later than the diagnosis if the
-- period's window opens later, or if the register covers the person only later.
-- `life_table_stratum` is a placeholder for the patient's sex and factors in the life table.
--
-- when: patient_survival
-- stored: always
WITH histories AS (
    SELECT
        d.person_id, s.site, s.sex AS only_sex, d.diagnosis_date, d.not_followed, d.tumour_factors,
        u.code_id IS NULL AS is_met,
        lag(d.diagnosis_date) OVER (
            PARTITION BY d.person_id, s.site
            ORDER BY
                d.diagnosis_date, CASE WHEN u.code_id IS NULL THEN d.diagnosis_date END,
                d.not_followed NULLS FIRST, d.tumour_factors
        ) AS previous_date
    FROM coded_diagnoses AS d
    INNER JOIN morphology_sites AS c ON d.code_id = c.code_id
    INNER JOIN survival_sites AS s ON CAST(c.site AS VARCHAR) = s.site
    LEFT JOIN unmet_codes AS u ON c.code_id = u.code_id AND c.site = u.site
),

lives AS (
    SELECT
        h.person_id, h.site, p.sex, p.person_factors, h.tumour_factors,
        p.birth_date, p.death_date, p.exit_date, h.diagnosis_date, h.previous_date, h.not_followed,
        h.is_met,
        CAST(p.sex AS VARCHAR) <> h.only_sex AS is_other_sex,
        p.life_table_stratum AS population,
        age_on(p.birth_date, h.diagnosis_date) AS age,
        s.has_residence AND x.start_date IS NULL AS is_abroad,
        greatest(
            h.diagnosis_date,
            p.entry_date,
            CASE WHEN h.diagnosis_date < r.whole_from THEN r.window_from END
        ) AS first_day,
        least(s.end_date, p.death_date, p.exit_date, x.end_date) AS followed_to
    FROM histories AS h
    INNER JOIN all_persons AS p ON h.person_id = p.person_id AND p.left_out IS NULL
    CROSS JOIN study AS s
    CROSS JOIN survival_rules AS r
    LEFT JOIN spells AS x
        ON h.person_id = x.person_id AND h.diagnosis_date BETWEEN x.start_date AND x.end_date
),

intervals AS (
    SELECT l.*, least(l.followed_to, r.window_to, l.diagnosis_date + (r.days - 1)) AS last_day
    FROM lives AS l
    CROSS JOIN survival_rules AS r
)

SELECT
    i.person_id, i.site, i.sex, i.person_factors, i.tumour_factors,
    i.population, i.birth_date, i.diagnosis_date, i.age, i.first_day, i.last_day,
    coalesce(i.death_date = i.last_day, FALSE) AS is_dead,
    CASE
        WHEN NOT i.is_met THEN 'unmet_condition'
        WHEN i.diagnosis_date < r.diagnosed_from THEN 'before_study'
        WHEN i.diagnosis_date > r.diagnosed_to THEN 'after_study'
        WHEN i.is_other_sex THEN 'other_sex'
        WHEN i.previous_date < i.diagnosis_date THEN 'previous_diagnosis'
        WHEN i.previous_date = i.diagnosis_date THEN 'same_day_repeat'
        WHEN i.not_followed IS NOT NULL THEN i.not_followed
        WHEN i.age < r.min_age THEN 'below_lowest_age'
        WHEN i.age > r.max_age THEN 'above_max_age'
        WHEN i.diagnosis_date > i.death_date THEN 'after_death'
        WHEN i.diagnosis_date > i.exit_date THEN 'after_exit'
        WHEN i.is_abroad THEN 'not_resident'
        WHEN r.excludes_zero_survival AND i.followed_to = i.diagnosis_date THEN 'zero_survival'
        WHEN i.first_day > i.last_day THEN 'outside_window'
    END AS excluded
FROM intervals AS i
CROSS JOIN survival_rules AS r
