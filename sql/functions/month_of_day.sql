-- The month since diagnosis that a day lies in: 0 for days 0 to 30, and 1 for days 31 to 60.
CREATE MACRO month_of_day(days) AS
CAST(floor(CAST(days AS DOUBLE) / 30.4375) AS INTEGER)
