-- Top supplier: who brought the most revenue in a quarter? The award needs at least 1.25 million.

WITH revenue (supplier_no, total_revenue) AS (
    SELECT l_suppkey, sum(l_extendedprice * (1 - l_discount))
    FROM lineitem
    WHERE l_shipdate >= $start AND l_shipdate < $start + INTERVAL '3' MONTH
    GROUP BY l_suppkey
)
SELECT s_suppkey, s_name, s_address, s_phone, total_revenue
FROM supplier, revenue
WHERE s_suppkey = supplier_no AND total_revenue = (SELECT max(total_revenue) FROM revenue)
ORDER BY s_suppkey
CONSTRAINT min(total_revenue) >= 1250000
WITH (k = 1, judge = 'result', vary = {start: {value: DATE '1996-01-01', among: [
    DATE '1995-07-01', DATE '1995-10-01', DATE '1996-04-01', DATE '1996-07-01']}});
