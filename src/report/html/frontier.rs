//! A plot of the whole frontier: the best objective within each distance.

use maud::{Markup, html};

use super::extent::Extent;
use crate::answer::{Answer, Query, Value};
use crate::report::entries::Entry;
use crate::report::phrases::constraint;
use crate::report::phrases::figures::figure;
use crate::report::prose::objective;
use crate::text::inert;

/// The plot's edges, in the units of the picture. The margins hold the labels.
const LEFT: f64 = 84.0;
const RIGHT: f64 = 456.0;
const TOP: f64 = 20.0;
const BOTTOM: f64 = 240.0;
const VIEW: &str = "0 0 480 296";
/// The axes stand off the plot by this much, so that no marker covers them.
const GAP: f64 = 16.0;
/// Half a marker's height. It is wider for each digit past two.
const MARKER: f64 = 9.0;
const DIGIT: f64 = 3.0;

/// Maps the numbers between two ends to a stretch of the picture.
struct Axis {
    extent: Extent,
    edges: [f64; 2],
}

impl Axis {
    fn over(numbers: impl Iterator<Item = f64>, edges: [f64; 2]) -> Self {
        Self { extent: Extent::of(numbers), edges }
    }

    fn place(&self, number: f64) -> f64 {
        let part = self.extent.fraction(number).unwrap_or(0.5);
        (self.edges[0] + part * (self.edges[1] - self.edges[0])).round()
    }
}

pub fn section(answer: &Answer, entries: &[Entry]) -> Markup {
    let Some(aim) = answer.question.objective().filter(|_| answer.question.options.frontier && !entries.is_empty())
    else {
        return html! {};
    };
    let value = |query: &Query| query.objective.as_ref().and_then(Value::number);
    let points: Vec<[f64; 2]> =
        answer.repairs.iter().filter_map(|repair| Some([repair.distance, value(&repair.query)?])).collect();
    let original = value(&answer.original);
    let across = Axis::over(points.iter().map(|[distance, _]| *distance).chain([0.0]), [LEFT, RIGHT]);
    let up = Axis::over(points.iter().map(|[_, value]| *value).chain(original), [BOTTOM, TOP]);
    let mut places: Vec<[f64; 2]> =
        points.iter().map(|&[distance, value]| [across.place(distance), up.place(value)]).collect();
    places.dedup();
    let step = |(at, [x, y]): (usize, &[f64; 2])| if at == 0 { format!("M{x} {y}") } else { format!("H{x}V{y}") };
    let subject = inert(&constraint::subject(&answer.question.constraint, &aim.term)).into_owned();
    html! {
        section.map {
            h2 { "What each distance buys" }
            figure {
                svg viewBox=(VIEW) role="img" aria-label={ (subject) ", against distance" } {
                    path.axis d=(format!("M{} {TOP}V{}H{RIGHT}", LEFT - GAP, BOTTOM + GAP)) {}
                    @for end in up.extent.ends() {
                        text x=(LEFT - GAP - DIGIT) y=(up.place(end) + DIGIT) text-anchor="end" {
                            (objective::amount(aim, &Value::Float(end), &up.extent.ends().map(Value::Float)))
                        }
                    }
                    @for end in across.extent.ends() { text x=(across.place(end)) y=(BOTTOM + 2.0 * GAP) text-anchor="middle" { (figure(end)) } }
                    text.title x=(LEFT.midpoint(RIGHT)) y=(BOTTOM + 3.0 * GAP) text-anchor="middle" { "distance" }
                    path.curve d=(places.iter().enumerate().map(step).collect::<String>()) {}
                    @for [x, y] in &places { circle.dot cx=(x) cy=(y) r="2" {} }
                    @if let Some(original) = original {
                        @let [x, y] = [across.place(0.0), up.place(original)];
                        g.original { rect x=(x - MARKER) y=(y - MARKER) width=(2.0 * MARKER) height=(2.0 * MARKER) {} text x=(x) y=(y + DIGIT) text-anchor="middle" { "0" } }
                    }
                    @for entry in entries {
                        @let [x, y] = [across.place(entry.repair.distance), up.place(value(&entry.repair.query).unwrap_or(0.0))];
                        @let radius = MARKER + DIGIT * f64::from(entry.number.ilog10().saturating_sub(1));
                        g.repair { circle cx=(x) cy=(y) r=(radius) {} text x=(x) y=(y + DIGIT) text-anchor="middle" { (entry.number) } }
                    }
                }
                figcaption {
                    (subject) ", at its best within each distance. Each dot is a repair, and the numbered ones are described below. "
                    @if original.is_some() { "The square is the query as it is." }
                }
            }
        }
    }
}
