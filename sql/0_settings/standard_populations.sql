-- One row per bundled standard and age band. Divide by the sum of its weights.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: rows
SELECT
    CAST(t.standard AS VARCHAR) AS standard,
    CAST(t.age AS INTEGER) AS age,
    CAST(t.weight AS DOUBLE) AS weight
FROM (VALUES ('world_segi_1966', 0, 12000)) AS t (standard, age, weight)
