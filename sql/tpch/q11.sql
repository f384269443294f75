-- Important stock: the parts that make up most of a nation's stock, in a list of 250 to 340 to audit.

SELECT ps_partkey, sum(ps_supplycost * ps_availqty) AS value
FROM partsupp, supplier, nation
WHERE ps_suppkey = s_suppkey AND s_nationkey = n_nationkey AND n_name = $nation
GROUP BY ps_partkey
HAVING sum(ps_supplycost * ps_availqty) > (
    SELECT sum(ps_supplycost * ps_availqty) * $fraction
    FROM partsupp, supplier, nation
    WHERE ps_suppkey = s_suppkey AND s_nationkey = n_nationkey AND n_name = $nation)
ORDER BY value DESC
CONSTRAINT count(*) BETWEEN 250 AND 340
WITH (k = 1, judge = 'result', vary = {
    nation: {value: 'GERMANY', among: (SELECT n_name FROM nation WHERE n_regionkey = 3)},
    fraction: {value: 0.0001, min: 0.0001, max: 0.001, step: 0.00005}});
