-- A ranked shortlist: at least 8 women among the 20 best test scores.

SELECT * FROM 'sql/data/applicants.csv'
WHERE major IN ('CS', 'EE') AND gpa >= 3.3
ORDER BY test_score DESC, id LIMIT 20
CONSTRAINT count_if(gender = 'F') >= 8
WITH (minimal = true, step = {gpa: 0.1});
