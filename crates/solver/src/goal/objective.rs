//! What ranks candidates ahead of their distance: its exact value, and its bound over a region.

use num_traits::ToPrimitive;

use crate::constraint::{Expr, Number};
use crate::exact::ExactEvaluator;
use crate::index::Selection;
use crate::interval::{Among, Compiler, IntervalEvaluator, Real, Register};
use crate::score::Score;
use crate::space::{Bracket, Candidate};

/// Gives each candidate a score, of either sign. The least score comes first, and among equal scores
/// the least distance.
#[derive(Clone, Debug, Default)]
pub enum Objective {
    /// Every score is 0, so the distance decides.
    #[default]
    Distance,
    /// The Jaccard distance: of the rows that the candidate or the original returns, the share that
    /// only one does.
    Jaccard,
    /// The value of an expression. A candidate for which it is undefined is no repair.
    Minimize(Expr),
    /// The same, but where a sum of floats takes part the score is rounded, so that values which a comparison would
    /// call equal are tied.
    MinimizeTolerantly(Expr),
}

/// The last bits of a float that [`rounded`] drops. That leaves steps of at most 2^-30, just under one part in a billion.
const NOISE_BITS: u32 = 22;

/// It never changes the order of two numbers.
pub fn rounded(value: f64) -> f64 {
    let bits = (value.to_bits() + (1 << (NOISE_BITS - 1))) & (!0 << NOISE_BITS);
    Some(f64::from_bits(bits)).filter(|rounded| rounded.is_finite()).unwrap_or(value) + 0.0
}

/// What is known of the scores in a region.
#[derive(Clone, Copy, Debug)]
pub struct ScoreBound {
    /// No candidate's score is below this.
    pub least: f64,
    /// Whether every candidate has just that score.
    pub is_exact: bool,
}

impl ScoreBound {
    const ZERO: Self = Self { least: 0.0, is_exact: true };
}

impl Objective {
    /// The number by which a candidate is reported, and up to which a search has proved its answer.
    pub fn headline(&self, candidate: &Candidate) -> f64 {
        match self {
            Self::Distance => candidate.distance(),
            _ => candidate.score.float(),
        }
    }

    /// About the [`Self::headline`], without exact arithmetic.
    pub(crate) fn rough_headline(&self, candidate: &Candidate) -> f64 {
        if matches!(self, Self::Distance) { candidate.distance } else { candidate.score.float() }
    }

    /// Whether the score is the user's distance, which `max_distance` then limits.
    pub(crate) fn replaces_distance(&self) -> bool {
        matches!(self, Self::Jaccard)
    }

    /// Whether a candidate always comes before those that it dominates.
    pub(crate) fn respects_dominance(&self) -> bool {
        matches!(self, Self::Distance)
    }

    /// Whether the best score may lie anywhere, however far from the original.
    pub(crate) fn ignores_nearness(&self) -> bool {
        matches!(self, Self::Minimize(_) | Self::MinimizeTolerantly(_))
    }

    /// No score is below this.
    pub(crate) fn least_score(&self) -> f64 {
        if self.ignores_nearness() { f64::NEG_INFINITY } else { 0.0 }
    }

    /// A candidate's score, if it has one. Its totals and its rows are only worked out if they are needed.
    pub(crate) fn exact_score(
        &self,
        totals: impl FnOnce() -> Vec<Number>,
        turnover: impl FnOnce() -> Turnover,
    ) -> Option<Score> {
        match self {
            Self::Distance => Some(Score::default()),
            Self::Jaccard => Some(turnover().jaccard().into()),
            Self::Minimize(expr) => expr.value(&totals()).number.map(Score::from),
            Self::MinimizeTolerantly(expr) => match expr.value(&totals()) {
                Number { number, approximate: false } => number.map(Score::from),
                Number { number, .. } => Some(rounded(number?.to_f64()?.clamp(f64::MIN, f64::MAX)).into()),
            },
        }
    }

    /// A bound on the scores of a region with these cells. `rows` counts the rows of some cells.
    pub(crate) fn bound_by_counting(
        &self,
        cells: &Bracket<Selection>,
        rows: impl Fn(&Selection) -> u64,
        exact: &ExactEvaluator,
    ) -> ScoreBound {
        match self {
            Self::Distance => ScoreBound::ZERO,
            Self::Jaccard => {
                let kept = |selection: &Selection| rows(&selection.and(&exact.original));
                let sure_rows = rows(&cells.sure);
                let least = Turnover {
                    kept: kept(&cells.possible) as f64,
                    added: (sure_rows - kept(&cells.sure)) as f64,
                    original_rows: exact.original_rows as f64,
                };
                ScoreBound { least: least.jaccard(), is_exact: sure_rows == rows(&cells.possible) }
            }
            Self::Minimize(_) | Self::MinimizeTolerantly(_) => {
                ScoreBound { least: self.least_score(), is_exact: false }
            }
        }
    }

    /// Adds the steps that bound the score to a program.
    pub(crate) fn compile(&self, compiler: &mut Compiler, exact: &ExactEvaluator) -> ScoreRegisters {
        match self {
            Self::Jaccard => ScoreRegisters::Jaccard {
                kept: compiler.rows(Among::Original),
                added: compiler.rows(Among::Others),
                original_rows: exact.original_rows as f64,
            },
            _ => self.compile_value(compiler),
        }
    }

    /// The same, if the score is the value of an expression.
    pub(crate) fn compile_value(&self, compiler: &mut Compiler) -> ScoreRegisters {
        match self {
            Self::Distance | Self::Jaccard => ScoreRegisters::None,
            Self::MinimizeTolerantly(expr) if compiler.is_approximate(expr) => {
                ScoreRegisters::Rounded(compiler.require_value(expr))
            }
            Self::Minimize(expr) | Self::MinimizeTolerantly(expr) => {
                ScoreRegisters::Value(compiler.require_value(expr))
            }
        }
    }
}

/// Where a program leaves what bounds the score.
#[derive(Clone, Copy, Debug)]
pub enum ScoreRegisters {
    None,
    Jaccard { kept: Register, added: Register, original_rows: f64 },
    Value(Register),
    Rounded(Register),
}

impl ScoreRegisters {
    /// The bound for the region at position `at` of the evaluator's batch.
    #[inline]
    pub fn read<F: Real>(self, evaluator: &IntervalEvaluator<F>, at: usize) -> ScoreBound {
        match self {
            Self::None => ScoreBound::ZERO,
            Self::Jaccard { kept, added, original_rows } => {
                let kept = evaluator.interval(kept, at);
                let added = evaluator.interval(added, at);
                ScoreBound {
                    least: Turnover { kept: kept.high.into(), added: added.low.into(), original_rows }.jaccard(),
                    is_exact: kept.low == kept.high && added.low == added.high,
                }
            }
            Self::Rounded(register) => {
                let value = evaluator.interval(register, at);
                let [least, most] = [value.low, value.high].map(|end| rounded(end.into().min(f64::MAX)));
                ScoreBound { least, is_exact: least == most }
            }
            Self::Value(register) => {
                let value = evaluator.interval(register, at);
                // Adding zero turns -0 into 0, which boxes would sort after it.
                ScoreBound { least: value.low.into() + 0.0, is_exact: value.low == value.high }
            }
        }
    }
}

/// How a result's rows differ from the original's.
pub struct Turnover {
    /// The original's rows that it has too.
    pub kept: f64,
    /// Its other rows.
    pub added: f64,
    /// All of the original's rows.
    pub original_rows: f64,
}

impl Turnover {
    /// One rounded division keeps different fractions apart for unions of up to 2^26 rows.
    #[inline]
    pub fn jaccard(&self) -> f64 {
        let union = self.original_rows + self.added;
        if union == 0.0 { 0.0 } else { (union - self.kept) / union }
    }
}
