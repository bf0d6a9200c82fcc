-- One row per row of the persons table, after every rule that corrects or selects persons.
--
-- The rules apply in this order, each only if the study calls for it: persons_with_deaths,
-- imputed_persons, screened_persons, own_entry_cohort, index_cohort, closed_cohort and
-- entry_age_cohort. None removes a row. `left_out` has the first reason not to use it.
--
-- when: persons and fast
-- otherwise: entry_age_cohort
-- stored: exclude_impossible or own_entry or index_entry or closed or entry_age
SELECT p.* FROM entry_age_cohort AS p
