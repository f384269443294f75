-- Returned items: the 20 customers who returned most in a quarter, who must account for 6.5 million.

SELECT c_custkey, c_name, sum(l_extendedprice * (1 - l_discount)) AS revenue,
    c_acctbal, n_name, c_address, c_phone, c_comment
FROM customer, orders, lineitem, nation
WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey
    AND o_orderdate >= $start AND o_orderdate < $start + INTERVAL '3' MONTH
    AND l_returnflag = 'R' AND c_nationkey = n_nationkey
GROUP BY c_custkey, c_name, c_acctbal, c_phone, n_name, c_address, c_comment
ORDER BY revenue DESC
LIMIT 20
CONSTRAINT sum(revenue) >= 6500000
WITH (k = 1, judge = 'result', fixed = [l_returnflag], vary = {start: {value: DATE '1993-10-01', among: [
    DATE '1993-04-01', DATE '1993-07-01', DATE '1994-01-01', DATE '1994-04-01']}});
