-- Discounted revenue: three kinds of part, sent by air and delivered by hand, which must bring 35,000.

SELECT sum(l_extendedprice * (1 - l_discount)) AS revenue
FROM lineitem, part
WHERE (p_partkey = l_partkey AND p_brand = 'Brand#12'
        AND p_container IN ('SM CASE', 'SM BOX', 'SM PACK', 'SM PKG')
        AND l_quantity >= $quantity1 AND l_quantity <= $quantity1 + 10 AND p_size BETWEEN 1 AND 5
        AND l_shipmode IN ('AIR', 'AIR REG') AND l_shipinstruct = 'DELIVER IN PERSON')
    OR (p_partkey = l_partkey AND p_brand = 'Brand#23'
        AND p_container IN ('MED BAG', 'MED BOX', 'MED PKG', 'MED PACK')
        AND l_quantity >= $quantity2 AND l_quantity <= $quantity2 + 10 AND p_size BETWEEN 1 AND 10
        AND l_shipmode IN ('AIR', 'AIR REG') AND l_shipinstruct = 'DELIVER IN PERSON')
    OR (p_partkey = l_partkey AND p_brand = 'Brand#34'
        AND p_container IN ('LG CASE', 'LG BOX', 'LG PACK', 'LG PKG')
        AND l_quantity >= $quantity3 AND l_quantity <= $quantity3 + 10 AND p_size BETWEEN 1 AND 15
        AND l_shipmode IN ('AIR', 'AIR REG') AND l_shipinstruct = 'DELIVER IN PERSON')
CONSTRAINT sum(l_extendedprice * (1 - l_discount)) >= 35000
WITH (k = 1, free = [p_brand], vary = {
    quantity1: {value: 1, min: 1, max: 10, step: 1},
    quantity2: {value: 10, min: 10, max: 20, step: 2},
    quantity3: {value: 20, min: 20, max: 30, step: 2}});
