-- One row per topography that IARC's rules of 2004 count as one site with others. Any other
-- category of three characters is a site of its own.
--
-- `joint_code` names the group, and is the code for tumours of two of its categories on one day.
--
-- The values below are an example. A run has the bundled table.
--
-- when: multiple_primaries
-- supplied: rows
SELECT CAST(t.category AS VARCHAR) AS category, CAST(t.joint_code AS VARCHAR) AS joint_code
FROM (VALUES ('C19', 'C209'), ('C20', 'C209')) AS t (category, joint_code)
