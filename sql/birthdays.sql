-- One row per date of birth. `birthday_offset` is the days before the birthday in a common year;
-- a leap year adds one for those born after February. So 29 February is 1 March in common years.
WITH dates AS (
    SELECT DISTINCT birth_date FROM stays
)

SELECT
    birth_date,
    CAST(year(birth_date) AS INTEGER) AS birth_year,
    CAST(
        extract(DOY FROM make_date(2001, CAST(month(birth_date) AS INTEGER), 1))
        + day(birth_date) - 2 AS INTEGER
    ) AS birthday_offset,
    CASE WHEN month(birth_date) > 2 THEN 1 ELSE 0 END AS after_february
FROM dates
