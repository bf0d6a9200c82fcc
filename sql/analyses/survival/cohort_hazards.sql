-- One row per birth cohort of patients and calendar year, with what is needed to find the expected
-- hazard that one of them has gathered by any day of that year.
--
-- A cohort is a population's births of one year, until or after the end of February. `younger` and
-- `older` are its daily hazards before and from the birthday. By 1 January a patient has gathered
-- `gathered + gathered_per_day * birthday`, since each day by which a birthday is later has swapped
-- one day of `older` for one of `younger` in every year.
-- Hazards are whole numbers, in units of 1e-14, so that their sums do not depend on the engine.
--
-- when: patient_survival
-- stored: always
WITH births AS (
    SELECT DISTINCT population, birth_year, is_born_late FROM survival_patients
),

cohorts AS (
    SELECT
        population, birth_year, is_born_late,
        CAST(row_number() OVER (ORDER BY population, birth_year, is_born_late) AS INTEGER) AS cohort
    FROM births
),

ages AS (
    SELECT
        c.cohort, c.population, c.birth_year, c.is_born_late, y.year, y.leap_day,
        least(y.year - c.birth_year - 1, r.top_age) AS younger_age,
        least(y.year - c.birth_year, r.top_age) AS older_age
    FROM cohorts AS c
    CROSS JOIN survival_years AS y
    CROSS JOIN survival_rules AS r
),

hazards AS (
    SELECT
        a.cohort, a.population, a.birth_year, a.is_born_late, a.year, a.leap_day,
        a.is_born_late * a.leap_day AS delay,
        CAST(floor(coalesce(b.rate, 0) * 1000000000 / 365.25 + 0.5) AS BIGINT) AS younger,
        CAST(floor(coalesce(f.rate, 0) * 1000000000 / 365.25 + 0.5) AS BIGINT) AS older,
        b.rate IS NULL AS lacks_younger,
        f.rate IS NULL AS lacks_older
    FROM ages AS a
    LEFT JOIN expected_mortality AS b
        ON a.population = b.population AND a.year = b.year AND a.younger_age = b.age
    LEFT JOIN expected_mortality AS f
        ON a.population = f.population AND a.year = f.year AND a.older_age = f.age
)

SELECT
    cohort, population, birth_year, is_born_late, year, delay, younger, older,
    lacks_younger, lacks_older,
    make_date(year, 1, 1) AS new_year,
    365 + leap_day AS days,
    CAST(coalesce(
        sum(older * (365 + leap_day) + (younger - older) * delay) OVER earlier, 0
    ) AS BIGINT) AS gathered,
    CAST(coalesce(sum(younger - older) OVER earlier, 0) AS BIGINT) AS gathered_per_day
FROM hazards
WINDOW earlier AS (
    PARTITION BY cohort ORDER BY year ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
)
