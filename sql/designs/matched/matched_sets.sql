-- One row per place in a matched set: its exposed person, or one of their comparators.
--
-- when: matching
SELECT
    matched_set,
    person_id,
    CASE WHEN is_exposed THEN 'exposed' ELSE 'comparator' END AS cohort,
    index_date
FROM places
