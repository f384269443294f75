-- Keeping the same people: rank repairs by the rows that change, not by the constants.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 33 AND gpa >= 3.4 AND years >= 2
CONSTRAINT share(gender = 'F') >= 0.35
WITH (distance = 'jaccard', k = 3);
