-- Local supplier volume: a region's revenue from home suppliers, of which no nation may have over a quarter.

SELECT n_name, sum(l_extendedprice * (1 - l_discount)) AS revenue
FROM customer, orders, lineitem, supplier, nation, region
WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey AND l_suppkey = s_suppkey
    AND c_nationkey = s_nationkey AND s_nationkey = n_nationkey AND n_regionkey = r_regionkey
    AND r_name = 'ASIA'
    AND o_orderdate >= $start AND o_orderdate < $start + INTERVAL '1' YEAR
GROUP BY n_name
ORDER BY revenue DESC
CONSTRAINT max(revenue) / sum(revenue) <= 0.25
WITH (k = 1, judge = 'result', vary = {start: {value: DATE '1994-01-01', among: [
    DATE '1993-01-01', DATE '1995-01-01', DATE '1996-01-01', DATE '1997-01-01']}});
