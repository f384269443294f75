-- Why a row is missing: each change that it takes to admit applicant 7 is a reason.

SELECT * FROM 'sql/data/applicants.csv'
WHERE major IN ('CS', 'EE') AND test_score >= 33 AND gpa >= 3.6
CONSTRAINT count(*) FILTER (WHERE id = 7) = 1
WITH (minimal = true);
