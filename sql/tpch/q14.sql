-- Promotion effect: the percentage of a month's revenue that promoted parts bring, which must be 17.

SELECT 100.00 * sum(CASE WHEN p_type LIKE 'PROMO%' THEN l_extendedprice * (1 - l_discount) ELSE 0 END)
    / sum(l_extendedprice * (1 - l_discount)) AS promo_revenue
FROM lineitem, part
WHERE l_partkey = p_partkey AND l_shipdate >= $start AND l_shipdate < $start + INTERVAL '1' MONTH
CONSTRAINT min(promo_revenue) >= 17
WITH (k = 1, judge = 'result', vary = {start: {value: DATE '1995-09-01', among: [
    DATE '1995-07-01', DATE '1995-08-01', DATE '1995-10-01', DATE '1995-11-01']}});
