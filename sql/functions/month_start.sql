-- The day on which a month since diagnosis starts. Both count from 0, the day of diagnosis.
--
-- A month is 365.25 / 12 days, so 1, 5 and 10 years are 366, 1,827 and 3,653 days for everyone.
CREATE MACRO month_start(months) AS
CAST(ceil(CAST(months AS DOUBLE) * 30.4375) AS INTEGER)
