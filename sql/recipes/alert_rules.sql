-- Alert rules under a review budget: at most 300 alerts, which catch at least 110 frauds.
-- `free` lets a repair move the thresholds under OR.

CREATE TABLE payments AS
SELECT *, CASE WHEN risk + amount / 50 + 2 * tries + id * 7 % 23 >= 140 THEN 1 ELSE 0 END AS is_fraud
FROM (
    SELECT value AS id, value * value % 101 AS risk, 10 + value * 613 % 1999 AS amount,
        value * value % 1009 / 100 AS tries, value % 4 = 0 AS abroad
    FROM generate_series(1, 2000)
);

SELECT id FROM payments
WHERE risk >= 85 OR (amount > 1500 AND abroad) OR tries >= 10
CONSTRAINT count(*) <= 300 AND sum(is_fraud) >= 110
WITH (free = [risk, amount, tries], k = 3, minimal = true, step = {amount: 100});
