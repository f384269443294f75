//! The commands that begin with a dot, and psql's that begin with a backslash. Scripts may use them too.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::Mode;
use super::runner::{Runner, Stop, fail, refuse};
use super::{args, console};
use crate::syntax::OptionName;
use crate::text::quoted_name;
use crate::{Format, Output, Repair};
use clap::ValueEnum;
use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::Int64Type;

/// Each with its arguments and what it does.
pub const COMMANDS: [(&str, &str, &str); 11] = [
    (".tables", "", "List the tables (also \\dt)"),
    (".schema", "[TABLE]", "Show the columns of one table, or of all (also \\d)"),
    (".load", "[NAME=]PATH", "Make a file or a folder a table"),
    (".tpch", "SCALE", "Add the TPC-H tables, for example at scale 0.1"),
    (".read", "FILE.sql", "Run a script (also \\i)"),
    (".use", "N", "Put repair N on the input line"),
    (".diff", "N", "Show the rows that repair N gains and loses"),
    (".mode", "table|json|csv|sql", "Choose how results are printed"),
    (".timer", "on|off", "Show how long each statement takes"),
    (".help", "", "Show this (also \\?)"),
    (".quit", "", "Leave (also \\q and Ctrl-D)"),
];

const GUIDE: &str = "
End a query with CONSTRAINT and a rule about its whole result, and you get the nearest queries that
meet the rule. A statement ends with a semicolon. Try this:

  .tpch 0.01
  SELECT * FROM customer WHERE c_acctbal >= 9000 AND c_nationkey <= 10
  CONSTRAINT count(*) >= 60 AND count_if(c_mktsegment = 'BUILDING') >= 10;
  .diff 1

MAXIMIZE count(*) or MINIMIZE after the rule asks for the best query, not the nearest. EXPLAIN before
a query shows what may be changed in it. Tab completes names, Ctrl-R searches the history, and
Ctrl-C stops a statement.

Options come last, as in WITH (k = 3, digits = 2). docs/options.md explains them:
";
/// The options that `.help` puts on a line, which then fits 80 columns.
const OPTIONS_PER_LINE: usize = 7;

/// A script that reads itself would never end.
const DEEPEST: usize = 16;

/// Runs one command. For `.read` it returns the script, which is the caller's to run.
pub fn run(runner: &mut Runner, line: &str) -> Result<Option<PathBuf>, Stop> {
    let line = line.trim_end_matches(';');
    let (name, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let argument = argument.trim();
    let argument =
        ['\'', '"'].iter().find_map(|&quote| argument.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(argument);
    let name = match (name, argument) {
        ("\\dt", _) | ("\\d", "") => ".tables",
        ("\\d", _) => ".schema",
        ("\\i", _) => ".read",
        ("\\?", _) => ".help",
        ("\\q" | ".exit", _) => ".quit",
        _ => name,
    };
    let Some((_, parameters, _)) = COMMANDS.iter().find(|(known, ..)| *known == name) else {
        let near = COMMANDS.iter().map(|(known, ..)| known).find(|known| strsim::damerau_levenshtein(known, name) <= 2);
        return Err(fail(&format!(
            "there is no command {name}; {}",
            near.map_or(".help lists them".to_owned(), |near| format!("did you mean {near}?"))
        )));
    };
    let usage = || fail(&format!("write it as {name} {parameters}"));
    let outcome = match (name, argument) {
        (".quit", _) => Err(Stop::Quit),
        (".help", _) => runner.print(|out| {
            COMMANDS.iter().try_for_each(|(name, parameters, purpose)| {
                writeln!(out, "{:<27}{purpose}", format!("{name} {parameters}"))
            })?;
            writeln!(out, "{GUIDE}")?;
            let names: Vec<&str> = OptionName::all().collect();
            names.chunks(OPTIONS_PER_LINE).try_for_each(|names| writeln!(out, "  {}", names.join(" ")))
        }),
        (".tables", _) => list_tables(runner),
        (".schema", _) => describe(runner, argument),
        (".timer", "" | "on" | "off") => {
            runner.timer = argument == "on" || (argument.is_empty() && !runner.timer);
            Ok(())
        }
        (".mode", _) => Mode::from_str(argument, true).map(|mode| runner.format = mode.into()).map_err(|_| usage()),
        (".tpch", _) => {
            runner.runtime.block_on(runner.session.add_tpch(argument.parse().map_err(|_| usage())?)).map_err(refuse)?;
            console::note("added the eight TPC-H tables; .tables lists them");
            Ok(())
        }
        (".use" | ".diff", _) => {
            let number = if argument.is_empty() { 1 } else { argument.parse().map_err(|_| usage())? };
            if name == ".use" { offer(runner, number) } else { difference(runner, number) }
        }
        (".load", _) if !argument.is_empty() => {
            let (table, path) = args::table(argument).map_err(|problem| fail(&problem))?;
            runner.runtime.block_on(runner.session.add_file(&table, &path, &[])).map_err(refuse)?;
            announce(runner, &table)
        }
        (".read", _) if runner.depth == DEEPEST => {
            Err(fail(&format!("scripts read one another deeper than the limit of {DEEPEST}")))
        }
        (".read", _) if !argument.is_empty() => return Ok(Some(argument.into())),
        _ => Err(usage()),
    };
    outcome.map(|()| None)
}

/// Reads a table now, and says what it is called.
pub fn announce(runner: &mut Runner, table: &str) -> Result<(), Stop> {
    if let Output::Rows { batches, .. } =
        runner.execute_quietly(&format!("SELECT count(*) FROM {}", quoted_name(table)))?
        && let Some(Some(rows)) =
            batches.first().and_then(|batch| batch.column(0).as_primitive_opt::<Int64Type>()?.iter().next())
    {
        console::note(&format!("the table {table} has {rows} row{}", if rows == 1 { "" } else { "s" }));
    }
    Ok(())
}

fn table_names(runner: &Runner) -> Vec<String> {
    runner.runtime.block_on(runner.session.tables()).into_iter().map(|(name, _)| name).collect()
}

fn show_columns(runner: &mut Runner, columns: Vec<(&str, Vec<String>)>) -> Result<(), Stop> {
    let arrays = columns.into_iter().map(|(title, cells)| (title, Arc::new(StringArray::from(cells)) as ArrayRef));
    let batch = RecordBatch::try_from_iter(arrays).map_err(|error| fail(&error.to_string()))?;
    show_whole(runner, &batch.into())
}

/// A list of tables or columns is no use with its middle cut out.
fn show_whole(runner: &Runner, output: &Output) -> Result<(), Stop> {
    let mut look = runner.look();
    look.terminal = look.terminal.filter(|_| look.format != Format::Table);
    look.format = if look.format == Format::Sql { Format::Table } else { look.format };
    runner.print(|out| output.write(look, out))
}

fn list_tables(runner: &mut Runner) -> Result<(), Stop> {
    let names = table_names(runner);
    if names.is_empty() {
        console::note("there are no tables yet; add some with .load PATH or .tpch 0.1");
        return Ok(());
    }
    show_columns(runner, vec![("table", names)])
}

fn describe(runner: &mut Runner, wanted: &str) -> Result<(), Stop> {
    let known = table_names(runner);
    let names = if wanted.is_empty() { known.clone() } else { vec![wanted.to_owned()] };
    let mut tables = Vec::new();
    let mut columns = Vec::new();
    let mut types = Vec::new();
    for name in names {
        let is_spelled_out = known.contains(&name) && (!name.contains('.') || Path::new(&name).exists());
        let reference = if is_spelled_out { quoted_name(&name) } else { name.clone() };
        if let Output::Rows { schema, .. } = runner.execute_quietly(&format!("SELECT * FROM {reference} LIMIT 0"))? {
            for field in schema.fields() {
                tables.push(name.clone());
                columns.push(field.name().clone());
                types.push(crate::type_name(field.data_type()));
            }
        }
    }
    show_columns(runner, vec![("table", tables), ("column", columns), ("type", types)])
}

fn nth_repair(runner: &Runner, number: usize) -> Result<&Repair, Stop> {
    let repairs: Vec<&Repair> =
        runner.latest.iter().flat_map(|answer| answer.repairs.iter().chain(&answer.alternatives)).collect();
    repairs.get(number.wrapping_sub(1)).copied().ok_or_else(|| match repairs.len() {
        0 => fail("there is no repair to choose from; run a query with a CONSTRAINT first"),
        count => fail(&format!("there is no repair {number}; the last answer has {count}")),
    })
}

fn offer(runner: &mut Runner, number: usize) -> Result<(), Stop> {
    let statement = nth_repair(runner, number)?.query.statement();
    let input = runner
        .next_input
        .as_mut()
        .ok_or_else(|| fail(".use only works in the shell; --format sql prints the repairs"))?;
    *input = statement;
    Ok(())
}

fn difference(runner: &mut Runner, number: usize) -> Result<(), Stop> {
    let queries = nth_repair(runner, number)
        .map(|repair| runner.latest.iter().flat_map(|answer| answer.difference(repair)).collect::<Vec<_>>())?;
    for (verb, query) in ["gains", "loses"].into_iter().zip(queries) {
        let rows = runner.execute_quietly(&query)?;
        let is_empty =
            matches!(&rows, Output::Rows { batches, .. } if batches.iter().all(|batch| batch.num_rows() == 0));
        runner.print(|out| match runner.format {
            Format::Table if is_empty => writeln!(out, "Repair {number} {verb} no rows."),
            Format::Table => writeln!(out, "Repair {number} {verb}:").and_then(|()| rows.write(runner.look(), out)),
            _ => rows.write(runner.look(), out),
        })?;
    }
    Ok(())
}
