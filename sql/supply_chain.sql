-- Supply-chain risk. A buyer picks parts of one type from European suppliers, and wants no more
-- than a tenth of the stock's value to sit in one country.
--
-- Run it with: sqlmend --tpch 0.1 sql/supply_chain.sql

SELECT * FROM part, supplier, partsupp, nation, region
WHERE p_partkey = ps_partkey AND s_suppkey = ps_suppkey
  AND s_nationkey = n_nationkey AND n_regionkey = r_regionkey
  AND p_size >= 10 AND p_type = 'LARGE BRUSHED STEEL' AND r_name = 'EUROPE'
CONSTRAINT sum(ps_supplycost * ps_availqty) FILTER (WHERE n_name = 'UNITED KINGDOM')
         / sum(ps_supplycost * ps_availqty) <= 0.1
WITH (fixed = [r_name]);
