-- The days of a common year that come before a birthday: 0 for 1 January, and 59 for 1 March.
--
-- A leap year has one more for those born after February. So 29 February has 59 in any year, and
-- falls on 1 March in common ones.
CREATE MACRO days_to_birthday(birth_date) AS
CAST(
    date_diff('day', DATE '2001-01-01', make_date(2001, CAST(month(birth_date) AS INTEGER), 1))
    + day(birth_date) - 1 AS INTEGER
)
