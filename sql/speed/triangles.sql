-- One row per stratum, year of birth and Lexis triangle, with four weighted sums of its endpoints.
--
-- A calendar year has two triangles: before the birthday, numbered 2 * year, and from the birthday
-- on, numbered one more. All who were born in one year are of one age within a triangle.
--
-- `persons`: the weights, which is the change in the number at risk.
-- `birthday_offset`: their days before the birthday, in a common year.
-- `after_february`: those who have one more such day in a leap year.
-- `day_offset`: the days of the year that come before the endpoint.
-- `accrued_days` follows one person through.
--
-- when: persons and fast
WITH placed AS (
    SELECT
        e.site,
        e.definition,
        e.sex,
        e.stratum,
        CAST(e.weight AS BIGINT) AS weight,
        b.birth_year,
        2 * c.year + CASE
            WHEN c.day_offset < b.birthday_offset + c.leap_day * b.after_february THEN 0 ELSE 1
        END AS triangle,
        b.birthday_offset,
        b.after_february,
        c.day_offset
    FROM endpoints AS e
    INNER JOIN birthdays AS b ON e.birth_date = b.birth_date
    INNER JOIN calendar AS c ON e.on_day = c.on_day
)

SELECT
    site,
    definition,
    sex,
    stratum,
    birth_year,
    triangle,
    CAST(sum(weight) AS BIGINT) AS persons,
    CAST(sum(weight * birthday_offset) AS BIGINT) AS birthday_offset,
    CAST(sum(weight * after_february) AS BIGINT) AS after_february,
    CAST(sum(weight * day_offset) AS BIGINT) AS day_offset
FROM placed
GROUP BY site, definition, sex, stratum, birth_year, triangle
