//! An edit that cannot be made is refused by name.

use super::CLINIC;
use crate::support::{Library, assert_has};

#[test]
fn an_edit_that_names_nothing_or_means_nothing_is_refused() {
    let mut library = Library::new(CLINIC);
    let joined = "SELECT age FROM visits v, labs l WHERE l.id = v.id AND done = at AND site = \"Sex\" AND taken = seen";
    for (query, options, words) in [
        (joined, "drop = [id]", "drop names `id`"),
        (joined, "add = [agee]", "FROM has no such column"),
        (joined, "outer = [labs]", "no inner JOIN brings in that table"),
        (joined, "widen = {age: 1}", "no join's equality mentions it"),
        (joined, "widen = {done: 1}", "two numbers or two dates"),
        (joined, "widen = {site: 1}", "two numbers or two dates"),
        (joined, "widen = {taken: 1, seen: 2}", "two limits"),
        ("SELECT * FROM visits WHERE id = age", "widen = {id: 1}", "no join's equality mentions it"),
        (joined, "drop = 'all', direction = 'tighten'", "drop cannot go with direction = 'tighten'"),
        (joined, "add = 'all', direction = 'relax'", "add cannot go with direction = 'relax'"),
        (joined, "add = 'all', algorithm = 'rp'", "algorithm 'rp'"),
        ("SELECT id FROM visits UNION SELECT id FROM labs", "add = [id]", "one SELECT"),
    ] {
        assert_has(&library.error(&format!("{query} CONSTRAINT count(*) >= 9 WITH ({options})")), &[words]);
    }
}

#[test]
fn all_leaves_out_joins_and_the_columns_of_the_constraint() {
    let mut library = Library::new(CLINIC);
    let join = "SELECT age FROM visits v, labs l WHERE l.id = v.id CONSTRAINT count(*) >= 4 WITH (drop = 'all')";
    assert_eq!(library.answer(join).stats.candidates, 1.0);
    let changes = library
        .changes("SELECT * FROM visits WHERE id >= 1 CONSTRAINT share(sex = 'F') = 1 WITH (add = 'all', k = 99)");
    assert!(
        !changes.is_empty()
            && changes
                .iter()
                .all(|change| !change.contains("Sex") && !change.contains("AND id") && !change.starts_with("id <=")),
        "{changes:?}"
    );
}
