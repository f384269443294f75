-- Part promotion: a nation's suppliers with too much stock of forest parts. An offer needs at least 2.

SELECT s_name, s_address
FROM supplier, nation
WHERE s_suppkey IN (
        SELECT ps_suppkey
        FROM partsupp
        WHERE ps_partkey IN (SELECT p_partkey FROM part WHERE p_name LIKE 'forest%')
            AND ps_availqty > (
                SELECT 0.5 * sum(l_quantity)
                FROM lineitem
                WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey
                    AND l_shipdate >= $start AND l_shipdate < $start + INTERVAL '1' YEAR))
    AND s_nationkey = n_nationkey AND n_name = 'CANADA'
ORDER BY s_name
CONSTRAINT count(*) >= 2
WITH (k = 1, vary = {start: {value: DATE '1994-01-01', among: [
    DATE '1993-01-01', DATE '1995-01-01', DATE '1996-01-01', DATE '1997-01-01']}});
