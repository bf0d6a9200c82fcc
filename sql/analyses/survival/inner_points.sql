-- One row per group and month, with the sums of `survival_points` over the patients who are at risk
-- on all days of the months on both sides of its start, and neither enter nor leave in them.
--
-- Nine points in ten are of this sort. They need no other key, which makes them quick to sum.
--
-- when: patient_survival
WITH spans AS (
    SELECT
        group_id, base, younger, older, ages_on,
        greatest(month_of_day(opens - 1) + 1, first_month + 2) AS from_month,
        least(month_of_day(closes - 1), last_month - 1) AS to_month
    FROM patient_years
),

points AS (
    SELECT s.*, s.from_month + m.later AS month, month_start(s.from_month + m.later) AS own_day
    FROM spans AS s
    CROSS JOIN (
        VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9), (10), (11), (12)
    ) AS m (later)
    WHERE s.from_month + m.later <= s.to_month
),

hazards AS (
    SELECT
        group_id,
        month,
        base + older * own_day + (younger - older) * least(own_day, ages_on) AS hazard
    FROM points
),

weights AS (
    SELECT h.*, exp(least(h.hazard, 30)) AS weight FROM hazards AS h
)

SELECT
    group_id,
    month,
    count(*) AS patients,
    sum(CAST(floor(hazard * 1e10 + 0.5) AS BIGINT)) AS hazard,
    sum(CAST(floor(weight) AS BIGINT)) AS whole_weight,
    sum(CAST(floor((weight - floor(weight)) * 1e10 + 0.5) AS BIGINT)) AS other_weight,
    max(weight) AS largest_weight
FROM weights
GROUP BY group_id, month
