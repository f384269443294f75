-- An empty result: what is the least that must give for anyone to match?

SELECT * FROM 'sql/data/applicants.csv'
WHERE major = 'Design' AND test_score >= 38 AND years >= 12
CONSTRAINT count(*) >= 1
WITH (minimal = true);
