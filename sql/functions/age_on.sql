-- Completed years of age on a date. Someone born on 29 February ages on 1 March in common years.
--
-- Born 1950-06-15: 49 on 2000-06-14, and 50 the next day.
-- Born 1952-02-29: 48 on 2001-02-28, 49 on 2001-03-01, and 52 on 2004-02-29.
CREATE MACRO age_on(birth_date, on_date) AS
CAST(
    year(CAST(on_date AS DATE)) - year(CAST(birth_date AS DATE))
    - CASE
        WHEN
            100 * month(CAST(on_date AS DATE)) + day(CAST(on_date AS DATE))
            < 100 * month(CAST(birth_date AS DATE)) + day(CAST(birth_date AS DATE))
            THEN 1
        ELSE 0
    END AS INTEGER
)
