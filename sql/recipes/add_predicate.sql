-- Letting the search add a predicate: `years >= 0` passes every row until a repair moves it.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 35 AND years >= 0
CONSTRAINT avg(years) >= 9
WITH (minimal = true, distance = 'range');
