//! Queries that are more than a conjunction.

mod aggregates;
mod answers;
mod model;
mod names;
mod predicates;
mod proofs;
mod random;

/// Five people, and the lab results of four.
const TABLES: &str = "
    CREATE TABLE people (id INT, site VARCHAR, age INT, sex VARCHAR, seen DATE) AS VALUES
        (1, 'north', 70, 'F', '2024-03-01'), (2, 'north', 50, 'M', '2024-03-10'), (3, 'south', 60, 'F', '2024-03-20'),
        (4, 'south', 40, 'M', '2024-03-30'), (5, 'east', NULL, 'F', NULL);
    CREATE TABLE labs (person INT, taken DATE, level DOUBLE) AS VALUES
        (1, '2024-03-03', 7.5), (1, '2024-04-20', 9.1), (2, '2024-03-15', 8.2), (3, '2024-04-19', 6.1), (5, '2024-03-01', NULL);";
