-- Whether someone would be more than 125 years old on a day, which suggests a missing death.
CREATE MACRO is_over_125(birth_date, on_date) AS
date_diff('day', birth_date, on_date) > 125 * 365 + 32
