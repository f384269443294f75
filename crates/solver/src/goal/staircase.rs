//! The trade between score and distance, as far as it is known.

use std::sync::Arc;

use crate::space::{Candidate, cost};

/// The repairs that no other both comes before and is as near as. The score rises from step to step, and the distance falls.
#[derive(Clone, Debug, Default)]
pub struct Staircase {
    /// Shared, as each snapshot of a cutoff has them all.
    steps: Vec<Arc<Candidate>>,
}

impl Staircase {
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// The greatest float distance at which a candidate with this score, or a higher one, may be a step.
    #[inline]
    pub fn radius(&self, score: f64) -> f64 {
        let is_as_good = |step: &Arc<Candidate>| {
            step.score.float() < score || (step.score.float() == score && step.score.is_float())
        };
        let as_good = &self.steps[..self.steps.partition_point(is_as_good)];
        as_good.last().map_or(f64::INFINITY, |step| cost::ceiling(step.distance))
    }

    /// Whether a step comes before a candidate, and is as near. It then does for any with a higher score or more moves.
    #[inline]
    pub fn covers(&self, candidate: &Candidate) -> bool {
        let earlier = &self.steps[..self.steps.partition_point(|step| **step < *candidate)];
        earlier.last().is_some_and(|step| step.compare_distance(candidate).is_le())
    }

    /// Adds a repair that no step covers, and returns the steps that it covers.
    pub fn add(&mut self, repair: Candidate) -> Vec<Arc<Candidate>> {
        let start = self.steps.partition_point(|step| **step < repair);
        let covered = self.steps[start..].partition_point(|step| repair.compare_distance(step).is_le());
        self.steps.splice(start..start + covered, [Arc::new(repair)]).collect()
    }
}
