-- A less discriminatory alternative: as large as today's shortlist, and nearly as good.

SELECT * FROM 'sql/data/applicants.csv'
WHERE test_score >= 33 AND gpa >= 3.5
CONSTRAINT count(*) >= 139 AND share(offer) >= 0.55
MAXIMIZE impact_ratio(gender)
WITH (k = 2, digits = 2);
