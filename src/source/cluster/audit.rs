//! Tells from a job's metrics whether Ballista has run part of it again.
//!
//! A job is a tree of **stages**, each run as tasks that write files for the next stage to read. When such a
//! file is lost, Ballista runs its task again, and starts the reading stage afresh. But it keeps what that
//! stage's finished tasks had written, so the stage after reads those rows twice. The new tasks also take
//! the old ones' file names, so one may be read for another. No setting of a job turns this off, and the
//! scheduler does not report it. It shows in two ways:
//!
//! - A stage that had finished is unfinished again, or has other metrics. Every such recovery begins so.
//! - More rows were read than were written. This holds even if the first happened between two looks.
//!
//! A task that is retried while its own stage is still running is harmless, as nothing has read its output.

use std::collections::HashMap;

use ballista_core::execution_plans::ShuffleReaderExec;
use ballista_core::serde::protobuf::operator_metric::Metric;
use ballista_core::serde::protobuf::{JobStageMetrics, OperatorWithMetrics};
use datafusion::physical_plan::ExecutionPlan;

/// The operators of which every task reads the whole first input.
const COLLECTING: [&str; 3] = ["CrossJoinExec", "HashJoinExec", "NestedLoopJoinExec"];

/// What has been seen of one job. Its errors say what spoiled the job.
#[derive(Default)]
pub struct Audit {
    /// By id, so the last gives the job's rows. Each lists its operators from the root down, and the root writes.
    finished: Vec<JobStageMetrics>,
}

impl Audit {
    /// Takes the stages that have finished by now.
    pub fn observe(&mut self, finished: Vec<JobStageMetrics>) -> Result<(), String> {
        if let Some(stage) = self.finished.iter().find(|stage| !finished.contains(stage)) {
            return Err(format!("the output of stage {} was lost", stage.stage_id));
        }
        self.finished = finished;
        Ok(())
    }

    /// Checks a job that has ended, and offers so many rows.
    pub fn balance(&self, offered: u64) -> Result<(), String> {
        let mut written = HashMap::new();
        for stage in &self.finished {
            let tasks = stage.operators.first().map(rows_by_task).unwrap_or_default();
            if tasks.len() != stage.partitions as usize {
                return Err(format!(
                    "{} of stage {}'s {} tasks reported",
                    tasks.len(),
                    stage.stage_id,
                    stage.partitions
                ));
            }
            written.insert(stage.stage_id, tasks.values().sum::<u64>());
        }
        for stage in &self.finished {
            for (position, reader) in stage.operators.iter().enumerate().filter(|(_, operator)| is_reader(operator)) {
                let source = source(reader).filter(|source| written.contains_key(source));
                let source = source.ok_or_else(|| format!("stage {} read an unknown stage", stage.stage_id))?;
                let tasks = rows_by_task(reader).into_values();
                let is_collected = is_collected(&stage.operators[..=position]);
                let read = if is_collected { tasks.max().unwrap_or(0) } else { tasks.sum() };
                // Fewer may be read, as under a `LIMIT`.
                if read > written[&source] {
                    return Err(format!("{read} rows were read of the {} that stage {source} wrote", written[&source]));
                }
            }
        }
        match self.finished.last().map_or(0, |stage| written[&stage.stage_id]) {
            written if written == offered => Ok(()),
            written => Err(format!("{offered} rows were offered of the {written} that the last stage wrote")),
        }
    }
}

fn is_reader(operator: &OperatorWithMetrics) -> bool {
    operator.operator_type == ShuffleReaderExec::static_name()
}

/// The stage whose output a reader reads.
fn source(reader: &OperatorWithMetrics) -> Option<u32> {
    reader.operator_desc.split_once("upstream_stage: ")?.1.split(',').next()?.parse().ok()
}

/// Whether the last of these operators is within the first input of one that collects it.
fn is_collected(operators: &[OperatorWithMetrics]) -> bool {
    operators.iter().enumerate().any(|(position, join)| {
        let mut after_first_input = operators.iter().skip(position + 2);
        COLLECTING.contains(&join.operator_type.as_str()) && after_first_input.all(|next| next.depth > join.depth + 1)
    })
}

fn rows_by_task(operator: &OperatorWithMetrics) -> HashMap<Option<u32>, u64> {
    let mut tasks = HashMap::new();
    for metric in &operator.metrics {
        if let Some(Metric::OutputRows(rows)) = metric.metric {
            *tasks.entry(metric.partition).or_default() += rows;
        }
    }
    tasks
}

#[cfg(test)]
mod tests {
    use ballista_core::serde::protobuf::OperatorMetric;

    use super::*;

    /// Each operator has its depth, its description, and the rows that it gave in each of two tasks.
    fn stage(stage_id: u32, operators: &[(u32, &str, &[u64])]) -> JobStageMetrics {
        let metric = |(task, rows)| OperatorMetric { partition: Some(task), metric: Some(Metric::OutputRows(rows)) };
        let operator = |&(depth, text, rows): &(u32, &str, &[u64])| OperatorWithMetrics {
            depth,
            operator_type: text.split(':').next().unwrap().to_owned(),
            operator_desc: text.to_owned(),
            metrics: (0..).zip(rows.iter().copied()).map(metric).collect(),
        };
        JobStageMetrics { stage_id, partitions: 2, operators: operators.iter().map(operator).collect() }
    }

    fn scan(stage_id: u32, rows: &[u64]) -> JobStageMetrics {
        stage(stage_id, &[(0, "ShuffleWriterExec", rows)])
    }

    #[test]
    fn a_finished_stage_must_stay_as_it_is() {
        let mut audit = Audit::default();
        assert!(audit.observe(vec![scan(2, &[3, 4])]).is_ok());
        assert!(audit.observe(vec![scan(1, &[1, 1]), scan(2, &[3, 4])]).is_ok());
        assert!(audit.observe(vec![scan(1, &[1, 1])]).is_err());
        assert!(audit.observe(vec![scan(1, &[1, 1]), scan(2, &[4, 3])]).is_err());
    }

    #[test]
    fn no_row_is_read_twice_unless_a_join_collects_it() {
        let balances = |join, left: &[u64], right: &[u64], written: &[u64], offered| {
            let operators = [
                (0, "ShuffleWriterExec", written),
                (1, join, written),
                (2, "SortExec", left),
                (3, "ShuffleReaderExec: upstream_stage: 1, partitioning: Hash([a@0], 2)", left),
                (2, "ShuffleReaderExec: upstream_stage: 2, partitioning: Hash([b@0], 2)", right),
            ];
            Audit { finished: vec![scan(1, &[1, 2]), scan(2, &[5, 5]), stage(3, &operators)] }.balance(offered).is_ok()
        };
        assert!(balances("SortMergeJoinExec", &[2, 1], &[4, 6], &[4, 4], 8));
        assert!(balances("SortMergeJoinExec", &[2, 1], &[4, 0], &[4, 4], 8));
        assert!(!balances("SortMergeJoinExec", &[3, 3], &[4, 6], &[4, 4], 8));
        assert!(balances("CrossJoinExec", &[3, 3], &[4, 6], &[4, 4], 8));
        assert!(!balances("CrossJoinExec", &[3, 4], &[4, 6], &[4, 4], 8));
        assert!(!balances("CrossJoinExec", &[3, 3], &[5, 6], &[4, 4], 8));
        assert!(!balances("CrossJoinExec", &[3, 3], &[4, 6], &[8], 8));
        for offered in [4, 12] {
            assert!(!balances("CrossJoinExec", &[3, 3], &[4, 6], &[4, 4], offered));
        }
    }
}
