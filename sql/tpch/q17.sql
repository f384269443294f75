-- Small orders: the yearly revenue lost by refusing them for some parts. A trial needs 10 such items.

SELECT sum(l_extendedprice) / 7.0 AS avg_yearly
FROM lineitem, part
WHERE p_partkey = l_partkey AND p_brand = 'Brand#23' AND p_container = 'MED BOX'
    AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey)
CONSTRAINT count(*) >= 10
WITH (k = 1);
