-- A whole number from 0 to 2,147,483,586 that looks random, made from one of 0 or more.
--
-- The engines' own hashes differ, and they refuse an overflow. This product fits in 64 bits on all.
CREATE MACRO scrambled(n) AS
(n % 2147483647) * ((n + 1234567891) % 2147483629) % 2147483587
