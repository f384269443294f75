-- A threshold that will last: half of next year's shortlist should get an offer.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 30 AND gpa >= 3.0
CONSTRAINT share(offer) >= 0.5
WITH (confidence = 0.9, digits = 2);
