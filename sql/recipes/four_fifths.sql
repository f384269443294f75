-- The four-fifths rule: no group is selected at less than 80% of the rate of another.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 33 AND gpa >= 3.5
CONSTRAINT impact_ratio(gender) >= 0.8 AND count(*) BETWEEN 50 AND 200
WITH (minimal = true, step = {gpa: 0.1});
