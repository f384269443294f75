-- Sales opportunity: well-off customers with no orders, in seven countries that must each have 8 or more.

SELECT cntrycode, count(*) AS numcust, sum(c_acctbal) AS totacctbal
FROM (
    SELECT substring(c_phone FROM 1 FOR 2) AS cntrycode, c_acctbal
    FROM customer
    WHERE substring(c_phone FROM 1 FOR 2) IN ($code1, $code2, $code3, $code4, $code5, $code6, $code7)
        AND c_acctbal > (
            SELECT avg(c_acctbal)
            FROM customer
            WHERE c_acctbal > 0.00
                AND substring(c_phone FROM 1 FOR 2) IN ($code1, $code2, $code3, $code4, $code5, $code6, $code7))
        AND NOT EXISTS (SELECT * FROM orders WHERE o_custkey = c_custkey)
) AS custsale
GROUP BY cntrycode
ORDER BY cntrycode
CONSTRAINT min(numcust) >= 8 AND count(*) = 7
WITH (k = 1, judge = 'result', vary = {
    code1: {value: '13', among: ['10', '11', '12']},
    code2: {value: '31', among: ['10', '11', '12']},
    code3: {value: '23', among: ['10', '11', '12']},
    code4: {value: '29', among: ['10', '11', '12']},
    code5: {value: '30', among: ['10', '11', '12']},
    code6: {value: '18', among: ['10', '11', '12']},
    code7: {value: '17', among: ['10', '11', '12']}});
