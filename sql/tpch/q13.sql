-- Customer distribution: customers by their number of orders, with at most 150 orders set aside as special.

SELECT c_count, count(*) AS custdist
FROM (
    SELECT c_custkey, count(o_orderkey)
    FROM customer LEFT OUTER JOIN orders ON c_custkey = o_custkey AND o_comment NOT LIKE $words
    GROUP BY c_custkey
) AS c_orders (c_custkey, c_count)
GROUP BY c_count
ORDER BY custdist DESC, c_count DESC
CONSTRAINT (SELECT count(*) FROM orders) - sum(c_count * custdist) <= 150
WITH (k = 1, judge = 'result', vary = {words: {value: '%special%requests%', among: [
    '%special%packages%', '%special%deposits%', '%pending%requests%', '%unusual%requests%']}});
