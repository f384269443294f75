-- Letting the search drop a predicate: a step as large as the bound leaves only all or nothing.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 36 AND gpa >= 3.8 AND years >= 10
CONSTRAINT count(*) >= 20
WITH (step = {test_score: 100, gpa: 100, years: 100}, minimal = true);
