-- One row per comparator who is exposed later on, with their own index date.
--
-- Without matching there is none. The row below only shows the columns.
--
-- when: never
-- replaced: by designs/matched/exposed_comparators
SELECT person_id, birth_date AS exposed_on FROM screened_persons WHERE FALSE
