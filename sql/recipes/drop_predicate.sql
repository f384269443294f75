-- Which one requirement could go? `fixed` keeps the thresholds from moving instead.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 36 AND gpa >= 3.8 AND years >= 10
CONSTRAINT count(*) >= 20
WITH (drop = 'all', fixed = [test_score, gpa, years], diverse = true);
