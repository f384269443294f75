-- Letting the search add a term, on one of the columns that a policy may use.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 35
CONSTRAINT avg(salary_asked) <= 60000 AND count(*) >= 20
WITH (add = [years, gpa], diverse = true, digits = 2);
