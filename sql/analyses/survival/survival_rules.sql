-- One row: which patients an analysis of survival takes, and which of their days count.
--
-- The values below are an example. An analysis supplies its own.
--
-- when: patient_survival
SELECT
    CAST(r.diagnosed_from AS DATE) AS diagnosed_from,
    CAST(r.diagnosed_to AS DATE) AS diagnosed_to,
    -- Only days in this window count. Under the cohort approach it holds all of follow-up.
    CAST(r.window_from AS DATE) AS window_from,
    CAST(r.window_to AS DATE) AS window_to,
    -- Those diagnosed from this day count from diagnosis. Only the hybrid approach has it earlier
    -- than `window_from`.
    CAST(r.whole_from AS DATE) AS whole_from,
    CAST(r.min_age AS INTEGER) AS min_age,
    CAST(r.max_age AS INTEGER) AS max_age,
    -- How long a patient is followed at most.
    CAST(r.days AS INTEGER) AS days,
    CAST(r.excludes_zero_survival AS BOOLEAN) AS excludes_zero_survival,
    CAST(r.uses_causes AS BOOLEAN) AS uses_causes,
    -- The life table's last age, which stands for all older ones.
    CAST(r.top_age AS INTEGER) AS top_age
FROM (
    VALUES
    (
        '2000-01-01', '2001-12-31', '2000-01-01', '2001-12-31', '2000-01-01', 15, 99, 31,
        FALSE, TRUE, 50
    )
) AS r (
    diagnosed_from, diagnosed_to, window_from, window_to, whole_from, min_age, max_age, days,
    excludes_zero_survival, uses_causes, top_age
)
