-- A target row count: the panel can interview 40 to 45 people.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 35 AND gpa >= 3.8
CONSTRAINT count(*) BETWEEN 40 AND 45
WITH (minimal = true);
