-- One row per stratum and Lexis triangle that holds an endpoint, with four signed sums.
-- A birth year's triangles are numbered 2 * year before that year's birthday, and one more from it.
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
