-- One row per tumour in the study's window, site and definition: an event, unless `excluded`.
--
-- Diagnoses on the same day are not previous to one another: a colon and a lung cancer on one day
-- are both events under `first_ever`. But a person has only one first tumour of a site, so a second
-- of the same site on that day is a `same_day_repeat`.
--
-- when: register
SELECT
    h.person_id,
    h.site,
    h.definition,
    h.diagnosis_date,
    h.sex,
    h.stratum,
    h.age,
    CASE
        WHEN h.not_at_risk IS NOT NULL THEN h.not_at_risk
        WHEN h.age < s.min_age THEN 'below_lowest_age'
        WHEN h.age > s.max_age THEN 'above_max_age'
        WHEN h.sex <> i.sex THEN 'other_sex'
        WHEN h.age IS NULL THEN 'unknown_age'
        WHEN h.previous_date < h.diagnosis_date OR h.every_site_stop < h.diagnosis_date
            THEN 'previous_diagnosis'
        WHEN h.previous_date = h.diagnosis_date THEN 'same_day_repeat'
    END AS excluded
FROM site_histories AS h
INNER JOIN sites AS i ON h.site = i.site
CROSS JOIN study AS s
WHERE h.diagnosis_date BETWEEN s.start_date AND s.end_date
