-- One row per site, stratum, age group and period at diagnosis, and month of follow-up from 0, with
-- the sums from which survival is estimated. They can be added up over any of these but the site.
--
-- For a patient's piece of a month, from the start of day a to the start of day z:
-- `at_risk` is 1, `person_days` is z - a, and `expected` is H(z) - H(a), the deaths that the life
-- table expects. With the weight w = exp(H), `weighted_days` is (z - a)(w(a) + w(z)) / 2, and
-- `weighted_expected` is w(z) - w(a). `weighted_deaths` and `squared_weights` have w(z) and its
-- square for a death. `largest_weight` is the largest w(z), and the one column that is no sum.
-- `patients` counts each patient in their first month, and `diagnosed` those of them who were
-- diagnosed in the window. What rests on the life table is NULL if it lacks a rate that is needed,
-- and `cancer_deaths` is NULL unless the analysis uses causes of death.
--
-- when: patient_survival
-- factors: of_patients
WITH sides AS (
    SELECT
        p.group_id, p.days_before, p.is_new, p.is_death, p.is_cancer_death, p.patients,
        p.largest_weight, p.squared_weight, e.sign,
        CAST(p.hazard AS DECIMAL(28, 0)) AS hazard,
        CAST(p.whole_weight AS DECIMAL(20, 0)) * 10000000000 + p.other_weight AS weight,
        CASE WHEN e.sign = 1 THEN p.month - 1 ELSE p.month END AS own_month,
        CASE WHEN e.sign = 1 THEN p.days_before ELSE p.days_after END AS days
    FROM survival_points AS p
    -- A point is the end of one piece (+1) and the start of the next (-1).
    CROSS JOIN (VALUES (1), (-1)) AS e (sign)
),

sums AS (
    SELECT
        group_id,
        own_month,
        sum(CASE WHEN days_before = 0 THEN patients ELSE 0 END) AS patients,
        sum(CASE WHEN is_new THEN patients ELSE 0 END) AS diagnosed,
        sum(CASE WHEN sign = 1 THEN patients ELSE 0 END) AS at_risk,
        sum(CASE WHEN sign = 1 THEN patients * days ELSE 0 END) AS person_days,
        sum(CASE WHEN is_death THEN patients ELSE 0 END) AS deaths,
        sum(CASE WHEN is_cancer_death THEN patients ELSE 0 END) AS cancer_deaths,
        CAST(sum(sign * hazard) AS DOUBLE) / 1e10 AS expected,
        CAST(sum(days * weight) AS DOUBLE) / 2e10 AS weighted_days,
        CAST(sum(sign * weight) AS DOUBLE) / 1e10 AS weighted_expected,
        CAST(sum(CASE WHEN is_death THEN weight ELSE 0 END) AS DOUBLE) / 1e10 AS weighted_deaths,
        CAST(coalesce(sum(squared_weight), 0) AS DOUBLE) AS squared_weights,
        max(largest_weight) AS largest_weight
    FROM sides
    WHERE days > 0
    GROUP BY group_id, own_month
),

life_table AS (
    SELECT count(*) = 0 AS is_whole FROM life_table_gaps
)

SELECT
    g.site, g.sex, g.person_factors, g.tumour_factors, g.age, g.period, m.own_month AS month,
    CAST(m.patients AS BIGINT) AS patients,
    CAST(m.diagnosed AS BIGINT) AS diagnosed,
    CAST(m.at_risk AS BIGINT) AS at_risk,
    CAST(m.person_days AS BIGINT) AS person_days,
    CAST(m.deaths AS BIGINT) AS deaths,
    CAST(CASE WHEN r.uses_causes THEN m.cancer_deaths END AS BIGINT) AS cancer_deaths,
    CASE WHEN l.is_whole THEN m.expected END AS expected,
    CASE WHEN l.is_whole THEN m.weighted_days END AS weighted_days,
    CASE WHEN l.is_whole THEN m.weighted_expected END AS weighted_expected,
    CASE WHEN l.is_whole THEN m.weighted_deaths END AS weighted_deaths,
    CASE WHEN l.is_whole THEN m.squared_weights END AS squared_weights,
    CASE WHEN l.is_whole THEN m.largest_weight END AS largest_weight
FROM sums AS m
INNER JOIN survival_groups AS g ON m.group_id = g.group_id
CROSS JOIN life_table AS l
CROSS JOIN survival_rules AS r
