-- Order priority check: a quarter's late orders by priority, with at least 100 of each to compare.

SELECT o_orderpriority, count(*) AS order_count
FROM orders
WHERE o_orderdate >= $start AND o_orderdate < $start + INTERVAL '3' MONTH
    AND EXISTS (SELECT * FROM lineitem WHERE l_orderkey = o_orderkey AND l_commitdate < l_receiptdate)
GROUP BY o_orderpriority
ORDER BY o_orderpriority
CONSTRAINT min(order_count) >= 100
WITH (k = 1, judge = 'result', vary = {start: {value: DATE '1993-07-01', among: [
    DATE '1993-01-01', DATE '1993-04-01', DATE '1993-10-01', DATE '1994-01-01']}});
