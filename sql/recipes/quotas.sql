-- Group quotas: at least 20 women and 8 people aged 45 or over, losing nobody who is in.

SELECT * FROM 'sql/data/applicants.csv'
WHERE major IN ('CS') AND test_score >= 34 AND gpa >= 3.6
CONSTRAINT count_if(gender = 'F') >= 20 AND count_if(age_band = '45 and over') >= 8
WITH (direction = 'relax', minimal = true, step = {gpa: 0.1});
