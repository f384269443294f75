-- A floor for every site: each of the 12 enrols at least 14 patients, and nobody who is in is lost.
-- A site with no patient left counts as 0.

CREATE TABLE screened AS
SELECT value AS id, 1 + value % 12 AS site, 35 + value * value % 47 + value % 12 AS age,
    20 + value * 31 % 23 AS bmi
FROM generate_series(1, 600);

SELECT * FROM screened
WHERE age <= 65 AND bmi >= 32
CONSTRAINT group_min(count(*), site) >= 14
WITH (direction = 'relax', k = 3, minimal = true);
