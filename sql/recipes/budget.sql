-- A budget: hire at least 20 people for 1.5 million in all.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 36 AND gpa >= 3.6 AND salary_asked <= 90000
CONSTRAINT sum(salary_asked) <= 1500000 AND count(*) >= 20
WITH (minimal = true, step = {salary_asked: 5000, gpa: 0.1});
