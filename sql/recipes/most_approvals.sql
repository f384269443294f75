-- The most approvals under a cap on risk: at most 45% of those invited may get no offer.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 33 AND gpa >= 3.5
CONSTRAINT share(NOT offer) <= 0.45
MAXIMIZE count(*)
WITH (frontier = true, digits = 2);
