-- Trial eligibility over lab results: a high HbA1c at some visit, and never a poor kidney function.
-- The trial needs 120 patients. `free` lets a repair move the thresholds in the subqueries.

CREATE TABLE patients AS
SELECT value AS id, 30 + value * 37 % 53 AS age FROM generate_series(1, 400);

CREATE TABLE labs AS
SELECT id AS patient_id, value AS visit,
    5.0 + (id * id % 37 + id * value % 7) * 0.1 AS hba1c,
    35 + id * 29 % 61 + (id + value) * value % 9 AS egfr
FROM patients, generate_series(1, 3);

SELECT * FROM patients p
WHERE age <= 75
    AND EXISTS (SELECT 1 FROM labs WHERE patient_id = p.id AND hba1c >= 7.5)
    AND NOT EXISTS (SELECT 1 FROM labs WHERE patient_id = p.id AND egfr < 60)
CONSTRAINT count(*) >= 120
WITH (free = [hba1c, egfr], k = 3, minimal = true, step = {age: 5, egfr: 5});
