-- One row: the study's settings.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: values
SELECT
    CAST('2000-01-01' AS DATE) AS start_date,
    CAST('2001-12-31' AS DATE) AS end_date,
    -- The days from start to end, both included.
    CAST(731 AS BIGINT) AS days,
    -- 31 December of the year before the start, and of the year of the end.
    CAST('1999-12-31' AS DATE) AS previous_year_end,
    CAST('2001-12-31' AS DATE) AS last_year_end,
    -- The last day whose residence matters: that one, or for prevalence the day after it.
    CAST('2001-12-31' AS DATE) AS resident_until,
    -- The first age of the lowest age band, and of the highest.
    CAST(49 AS INTEGER) AS min_age,
    CAST(51 AS INTEGER) AS top_age,
    -- The oldest age at risk. NULL if there is no limit.
    CAST(NULL AS INTEGER) AS max_age,
    CAST(FALSE AS BOOLEAN) AS has_latency,
    CAST(0 AS INTEGER) AS latency_years,
    CAST(0 AS INTEGER) AS latency_days,
    CAST(FALSE AS BOOLEAN) AS censor_at_emigration,
    -- The study has `follow_up.entry` or `follow_up.entry_after`.
    CAST(FALSE AS BOOLEAN) AS has_cohort_entry,
    -- The study has a table of residence or of migrations.
    CAST(TRUE AS BOOLEAN) AS has_residence,
    CAST(FALSE AS BOOLEAN) AS excludes_impossible,
    -- How much later an exposure takes effect, and whether the study says so, even if as 0.
    CAST(0 AS INTEGER) AS lag_years,
    CAST(0 AS INTEGER) AS lag_days,
    CAST(FALSE AS BOOLEAN) AS has_stated_lag,
    -- The population table counts on 31 December, and does not give the year's mean.
    CAST(FALSE AS BOOLEAN) AS has_year_end_counts,
    -- The table that has the causes of death, for messages.
    CAST('persons' AS VARCHAR) AS causes_from,
    -- The study needs a mean population, and counts it from the persons.
    CAST(FALSE AS BOOLEAN) AS counts_population,
    -- The study has tables of records; a date with no day or month, or a table of deaths.
    CAST(FALSE AS BOOLEAN) AS has_records,
    CAST(FALSE AS BOOLEAN) AS has_partial_dates,
    CAST(0 AS INTEGER) AS resident_years,
    -- For matching: the study has `follow_up.entry`; `follow_up.entry_after`.
    CAST(FALSE AS BOOLEAN) AS has_own_entry,
    CAST(TRUE AS BOOLEAN) AS has_index_entry,
    -- The youngest and the oldest age at entry. NULL if there is no limit.
    CAST(NULL AS INTEGER) AS min_entry_age,
    CAST(NULL AS INTEGER) AS max_entry_age,
    -- The comparators in a set, and the seed that they are drawn by.
    CAST(2 AS INTEGER) AS ratio,
    CAST(1 AS INTEGER) AS seed
