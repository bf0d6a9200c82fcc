-- The same day of the year, a number of years later (or earlier, if the number is negative).
--
-- Engines disagree on what adding a year to 29 February gives, so the days are counted from the
-- first of the month. One year after 2000-02-29 is then 2001-03-01, and four years is 2004-02-29.
CREATE MACRO anniversary(from_date, years) AS
make_date(CAST(year(from_date) + years AS INTEGER), CAST(month(from_date) AS INTEGER), 1)
+ CAST(day(from_date) - 1 AS INTEGER)
