-- Fair hiring. A recruiter shortlists applicants by major, test score and grades. Among those on the
-- shortlist, men and women should get offers at rates that are at most 0.1 apart. The data is made up.
--
-- Run it with: sqlmend sql/hiring.sql

SELECT * FROM 'sql/data/applicants.csv'
WHERE major = 'CS' AND test_score >= 33 AND gpa >= 3.5
CONSTRAINT demographic_parity_difference(offer, gender) <= 0.1 AND count(*) >= 50
WITH (minimal = true, step = {gpa: 0.1}, fixed = [major]);
