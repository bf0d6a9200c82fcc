-- One row per condition: the study's own, and the diseases of an index such as Charlson's.
--
-- `code` is what its diagnoses have in the coding `dated`, if it serves as a site. `of_index` is
-- the covariate whose disease it is, if any.
--
-- The values below are an example. A run has the study's own.
--
-- when: records
-- supplied: rows
SELECT
    CAST(t.condition AS VARCHAR) AS condition,
    CAST(t.occurrence AS INTEGER) AS occurrence,
    CAST(t.episode_days AS INTEGER) AS episode_days,
    CAST(t.code AS VARCHAR) AS code,
    CAST(t.of_index AS VARCHAR) AS of_index
FROM (
    VALUES ('ibd', 1, 28, 'R0000', NULL)
) AS t (condition, occurrence, episode_days, code, of_index)
