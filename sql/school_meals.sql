-- School-meal vendors. A district wants 8 to 15 vendors, at least 30% of them within 15 miles, that
-- together serve 10,000 meals a day for no more than 50,000 a day. The data is made up.
--
-- Run it with: sqlmend sql/school_meals.sql

SELECT * FROM 'sql/data/vendors.csv'
WHERE rating >= 4.2 AND price_per_meal <= 3.80 AND meals_per_day >= 1000
CONSTRAINT count(*) BETWEEN 8 AND 15
       AND share(miles_away <= 15) >= 0.3
       AND sum(meals_per_day) >= 10000
       AND sum(meals_per_day * price_per_meal) <= 50000
WITH (minimal = true, step = {price_per_meal: 0.05, meals_per_day: 100});
