//! Repairs that drop or add a term, or loosen a join, and the options that keep repairs simple.

mod printing;
mod random;
mod refusals;

const CLINIC: &str = "
CREATE TABLE visits (id INT, site VARCHAR, age INT, \"Sex\" VARCHAR, seen DATE, at TIMESTAMP);
INSERT INTO visits VALUES (1, 'north', 70, 'F', '2025-01-10', NULL), (2, 'north', 60, 'M', '2025-01-12', NULL),
    (3, 'south', 50, 'F', '2025-01-20', NULL), (4, 'south', NULL, 'M', NULL, NULL);
CREATE TABLE labs (id INT, taken DATE, level INT, done TIMESTAMP);
INSERT INTO labs VALUES (1, '2025-01-10', 5, NULL), (2, '2025-01-15', 7, NULL), (3, '2025-01-19', 9, NULL);";
