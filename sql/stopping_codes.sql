-- One row per definition and coding of a diagnosis that ends time at risk for every site.
SELECT d.definition, c.code_id
FROM code_sites AS c
INNER JOIN definition_sites AS d ON c.site = d.site
GROUP BY d.definition, c.code_id
HAVING count(CASE WHEN d.is_ignored THEN 1 END) = 0
