//! The 22 queries in `sql/tpch`, each repaired at scale 0.01 and confirmed by running what is printed.

use sqlmend::Status;

use crate::support::{Library, ROOT};

const SCALE: f64 = 0.01;
const JUDGE_THE_RESULT: &str = "judge = 'result'";

fn with_tables(mut library: Library) -> Library {
    library.runtime.block_on(library.session.add_tpch(SCALE)).unwrap();
    library
}

fn is_repaired(name: &str) {
    let script = std::fs::read_to_string(format!("{ROOT}/sql/tpch/{name}.sql")).unwrap();
    let (_, clauses) = script.split_once("\nCONSTRAINT ").unwrap();
    let (constraint, options) = clauses.split_once("\nWITH (").unwrap();
    let judges_the_result = options.contains(JUDGE_THE_RESULT);
    let judge = if judges_the_result { format!("WITH ({JUDGE_THE_RESULT})") } else { String::new() };

    let answer = with_tables(Library::new("")).answer(&script);
    assert_eq!(answer.status, Status::Repaired);
    assert!(!answer.repairs.is_empty());

    let mut checker = with_tables(Library::checking(""));
    let repairs = answer.repairs.iter().map(|repair| (&repair.query, Status::Satisfied));
    for (query, status) in repairs.chain([(&answer.original, Status::Violated)]) {
        let sql = &query.sql;
        let returned = checker.count(sql);
        if judges_the_result {
            assert_eq!(returned, query.rows, "{sql}");
        }
        let checked = checker.answer(&format!("{sql}\nCONSTRAINT {constraint} {judge}"));
        assert_eq!((checked.status, checked.original.rows), (status, query.rows), "{sql}");
    }
}

macro_rules! queries {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            is_repaired(stringify!($name));
        }
    )*};
}

queries!(q01 q02 q03 q04 q05 q06 q07 q08 q09 q10 q11 q12 q13 q14 q15 q16 q17 q18 q19 q20 q21 q22);
