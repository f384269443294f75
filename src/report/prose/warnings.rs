//! What is drastic about a repair, in words.

use crate::answer::{Answer, Safeguard, Warning};
use crate::syntax::Distance;
use crate::text::{counted, grouped, quoted};

/// A sentence that begins with its verb, and one on how to prevent it.
pub fn warning(answer: &Answer, warning: &Warning) -> String {
    let before = answer.original.rows;
    match warning {
        Warning::Loss { kept, least, safeguard } => {
            let remedy = match safeguard {
                Safeguard::Size => format!("Also requiring count(*) >= {least} would prevent that."),
                Safeguard::Count(condition) => {
                    format!("Also requiring count_if({condition}) >= {least} would prevent that.")
                }
                Safeguard::Jaccard if answer.question.options.distance == Distance::Jaccard => {
                    "A max_distance of 0.5 would prevent that.".to_owned()
                }
                Safeguard::Jaccard => "WITH (distance = 'jaccard') prefers the repairs that keep them.".to_owned(),
            };
            let kept = if *kept == 0 { "none".to_owned() } else { format!("only {}", grouped(kept)) };
            format!("keeps {kept} of the original's {}. {remedy}", counted(before, "row"))
        }
        Warning::Growth { rows, most } => format!(
            "has {}, where the original has {}. Also requiring count(*) <= {most} would prevent that.",
            counted(*rows, "row"),
            grouped(before)
        ),
        Warning::Vacuous { from, to } => {
            format!("makes {to} pass everything. WITH (fixed = [{}]) would prevent that.", quoted(from))
        }
        Warning::UniformRate(rate) => {
            format!("gives every group a rate of {}%. A bound on the overall rate would prevent that.", 100 * rate)
        }
    }
}
