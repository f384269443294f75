-- Shipping priority: the ten largest orders not yet shipped, which must be worth 2.4 million together.

SELECT l_orderkey, sum(l_extendedprice * (1 - l_discount)) AS revenue, o_orderdate, o_shippriority
FROM customer, orders, lineitem
WHERE c_mktsegment = 'BUILDING' AND c_custkey = o_custkey AND l_orderkey = o_orderkey
    AND o_orderdate < $day AND l_shipdate > $day
GROUP BY l_orderkey, o_orderdate, o_shippriority
ORDER BY revenue DESC, o_orderdate
LIMIT 10
CONSTRAINT sum(revenue) >= 2400000
WITH (k = 1, judge = 'result', vary = {
    day: {value: DATE '1995-03-15', min: DATE '1995-03-01', max: DATE '1995-03-31', step: 1}});
