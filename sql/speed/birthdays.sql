-- One row per date of birth. `birthday_offset` is the days before the birthday in a common year.
--
-- A leap year has one more for those born after February. For 15 June it is 165, and 166 in 2000.
-- For 29 February it is 59 in every year, which is 1 March in a common year.
--
-- when: persons and fast
-- stored: always
WITH dates AS (
    SELECT DISTINCT birth_date FROM person_residence
)

SELECT
    birth_date,
    CAST(year(birth_date) AS INTEGER) AS birth_year,
    CAST(
        date_diff('day', DATE '2001-01-01', anniversary(birth_date, 2001 - year(birth_date)))
        AS INTEGER
    ) AS birthday_offset,
    CASE WHEN month(birth_date) > 2 THEN 1 ELSE 0 END AS after_february
FROM dates
