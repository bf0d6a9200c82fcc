-- The day that is imputed for a date whose day or month is unknown, and so given as 0.
--
-- 2002-03 becomes 15 March, and 2002 becomes 1 July. With `register.fill_dates` set to `first` or
-- `last`, the earliest or the latest day that the date could be is taken instead.
CREATE MACRO imputed_date(y, m, d) AS
make_date(y, coalesce(nullif(m, 0), 7), CASE WHEN m = 0 THEN 1 ELSE coalesce(nullif(d, 0), 15) END)
