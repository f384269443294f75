-- Shipping modes: do cheap modes delay urgent orders? The study needs 140 urgent items that came late.

SELECT l_shipmode,
    sum(CASE WHEN o_orderpriority = '1-URGENT' OR o_orderpriority = '2-HIGH' THEN 1 ELSE 0 END) AS high_line_count,
    sum(CASE WHEN o_orderpriority <> '1-URGENT' AND o_orderpriority <> '2-HIGH' THEN 1 ELSE 0 END) AS low_line_count
FROM orders, lineitem
WHERE o_orderkey = l_orderkey AND l_shipmode IN ('MAIL', 'SHIP')
    AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate
    AND l_receiptdate >= $start AND l_receiptdate < $start + INTERVAL '1' YEAR
GROUP BY l_shipmode
ORDER BY l_shipmode
CONSTRAINT count_if(o_orderpriority IN ('1-URGENT', '2-HIGH')) >= 140
WITH (k = 1, vary = {start: {value: DATE '1994-01-01', among: [
    DATE '1993-01-01', DATE '1995-01-01', DATE '1996-01-01', DATE '1997-01-01']}});
