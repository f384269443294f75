-- Pricing summary: totals of what has shipped, which must cover 99% of all line items.

SELECT l_returnflag, l_linestatus,
    sum(l_quantity) AS sum_qty,
    sum(l_extendedprice) AS sum_base_price,
    sum(l_extendedprice * (1 - l_discount)) AS sum_disc_price,
    sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS sum_charge,
    avg(l_quantity) AS avg_qty,
    avg(l_extendedprice) AS avg_price,
    avg(l_discount) AS avg_disc,
    count(*) AS count_order
FROM lineitem
WHERE l_shipdate <= DATE '1998-12-01' - INTERVAL $days DAY (3)
GROUP BY l_returnflag, l_linestatus
ORDER BY l_returnflag, l_linestatus
CONSTRAINT count(*) / (SELECT count(*) FROM lineitem) >= 0.99
WITH (k = 1, vary = {days: {value: 90, min: 60, max: 120, step: 5}});
