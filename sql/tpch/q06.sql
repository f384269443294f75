-- Forecast of revenue: what would dropping some small discounts bring in? It must be 1.35 million.

SELECT sum(l_extendedprice * l_discount) AS revenue
FROM lineitem
WHERE l_shipdate >= $start AND l_shipdate < $start + INTERVAL '1' YEAR
    AND l_discount BETWEEN $discount - 0.01 AND $discount + 0.01
    AND l_quantity < 24
CONSTRAINT sum(l_extendedprice * l_discount) >= 1350000
WITH (k = 1, vary = {
    start: {value: DATE '1994-01-01', among: [
        DATE '1993-01-01', DATE '1995-01-01', DATE '1996-01-01', DATE '1997-01-01']},
    discount: {value: 0.06, min: 0.02, max: 0.09, step: 0.01}});
