-- One row per group of patients and kind of point in their follow-up, with the sums of their
-- expected hazard H and weight w = exp(H) there.
--
-- A patient has a point at entry, at the start of each later month, and at exit. It ends a piece of
-- `days_before` in the month before `month`, and starts one of `days_after` in `month`. Someone who
-- dies on day 45 has points on days 0, 31 and 46, with (0, 31), (31, 15) and (15, 0) days.
-- The two first and two last points are made here, and those between in `inner_points`.
--
-- Sums of doubles would depend on the order of the rows. So H is summed in units of 1e-10, and w as
-- its whole part and the rest. H enters w only up to 30, where w is 1e13 and far beyond any use.
--
-- when: patient_survival
-- stored: always
WITH ends AS (
    SELECT
        p.*,
        CASE WHEN e.place < 2 THEN p.first_month + e.place ELSE p.last_month + e.place - 2 END
            AS month
    FROM patient_years AS p
    CROSS JOIN (VALUES (0), (1), (2), (3)) AS e (place)
    WHERE
        (e.place < 2 AND p.opens <= p.entry_day + 31)
        OR (
            e.place >= 2
            AND p.closes > p.exit_day - 32
            -- In a short follow-up, the last points are among the first two.
            AND p.last_month + e.place > p.first_month + 3
        )
),

points AS (
    SELECT e.*, least(greatest(month_start(e.month), e.entry_day), e.exit_day) AS own_day
    FROM ends AS e
),

hazards AS (
    SELECT
        group_id,
        month,
        own_day - greatest(month_start(month - 1), entry_day) AS days_before,
        least(month_start(month + 1), exit_day) - own_day AS days_after,
        is_new AND own_day = entry_day AS is_new,
        is_dead AND own_day = exit_day AS is_death,
        is_cancer_death AND own_day = exit_day AS is_cancer_death,
        base + older * own_day + (younger - older) * least(own_day, ages_on) AS hazard
    FROM points
    WHERE own_day >= opens AND own_day < closes
),

weights AS (
    SELECT h.*, exp(least(h.hazard, 30)) AS weight FROM hazards AS h
)

SELECT
    group_id, month, days_before, days_after, is_new, is_death, is_cancer_death,
    count(*) AS patients,
    sum(CAST(floor(hazard * 1e10 + 0.5) AS BIGINT)) AS hazard,
    sum(CAST(floor(weight) AS BIGINT)) AS whole_weight,
    sum(CAST(floor((weight - floor(weight)) * 1e10 + 0.5) AS BIGINT)) AS other_weight,
    max(weight) AS largest_weight,
    sum(CASE WHEN is_death THEN CAST(weight * weight AS DECIMAL(38, 9)) END) AS squared_weight
FROM weights
GROUP BY group_id, month, days_before, days_after, is_new, is_death, is_cancer_death
UNION ALL
SELECT
    group_id,
    month,
    month_start(month) - month_start(month - 1) AS days_before,
    month_start(month + 1) - month_start(month) AS days_after,
    FALSE AS is_new,
    FALSE AS is_death,
    FALSE AS is_cancer_death,
    patients, hazard, whole_weight, other_weight, largest_weight,
    NULL AS squared_weight
FROM inner_points
