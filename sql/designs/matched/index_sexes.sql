-- One row: the sex that every index site is of, if there is one. The cohort is then of that sex.
--
-- when: matching and index_entry
SELECT CASE WHEN count(sex) = count(*) AND min(sex) = max(sex) THEN min(sex) END AS sex
FROM index_sites
