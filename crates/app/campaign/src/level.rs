//! The results of the runs at one value of a severity or parameter.

use super::record::Status;
use super::tables::Row;

/// Maximum number of statistics in the report.
pub(super) const MAX_REPORTED_STATISTICS: usize = 128;

/// The minimum and maximum of some numbers.
type Extent = Option<[f64; 2]>;

fn join(a: Extent, b: Extent) -> Extent {
    let both = a.zip(b).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]);
    both.or(a).or(b)
}

/// The results of one check over several runs.
#[derive(Clone, Copy, Default)]
pub(super) struct CheckStats {
    pub evaluated: u64,
    pub failed: u64,
    /// How many of `failed` also failed in the run's healthy baseline.
    pub failed_in_baseline: u64,
    pub values: Extent,
    /// The negative and the non-negative severity nearest to zero at which the check failed, and
    /// passed in the baseline if there is one.
    pub smallest_failing: [Option<f64>; 2],
}

impl CheckStats {
    fn merge(&mut self, other: &Self) {
        self.evaluated += other.evaluated;
        self.failed += other.failed;
        self.failed_in_baseline += other.failed_in_baseline;
        self.values = join(self.values, other.values);
        for (own, other) in self.smallest_failing.iter_mut().zip(other.smallest_failing) {
            let both = (*own).into_iter().chain(other);
            *own = both.min_by(|a, b| a.abs().total_cmp(&b.abs()));
        }
    }
}

/// The values of one statistic over several runs.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    count: u64,
    sum: f64,
    pub ends: [f64; 2],
}

impl Spread {
    fn of(value: f64) -> Self {
        Self {
            count: 1,
            sum: value,
            ends: [value; 2],
        }
    }

    fn merged(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            ends: [self.min().min(other.min()), self.max().max(other.max())],
        }
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn min(&self) -> f64 {
        self.ends[0]
    }

    pub fn max(&self) -> f64 {
        self.ends[1]
    }
}

/// The runs at one value of a severity or parameter, or in one bin of adjacent values.
#[derive(Clone)]
pub(super) struct Level {
    pub ends: [f64; 2],
    /// The sum of the value over the runs.
    sum: f64,
    pub runs: u64,
    /// How many of `runs` had a fault that never started.
    pub unstarted_fault_runs: u64,
    pub checks: Vec<CheckStats>,
    /// Empty if no run finished.
    statistics: Vec<Option<Spread>>,
    /// The first run that did not pass, or else the first.
    example: (bool, u64),
}

impl Level {
    /// After the scenario's checks comes one more: that the run ended without an error.
    pub fn new(value: f64, row: &Row, check_count: usize) -> Self {
        let stats_of = |(passed, found): (bool, Option<f64>)| CheckStats {
            evaluated: 1,
            failed: u64::from(!passed),
            failed_in_baseline: 0,
            values: found.map(|found| [found; 2]),
            smallest_failing: [value < 0.0, value >= 0.0]
                .map(|side| (side && !passed).then_some(value)),
        };
        let mut stats: Vec<_> = row.outcome.checks.iter().copied().map(stats_of).collect();
        stats.resize(check_count, CheckStats::default());
        stats.push(stats_of((row.outcome.reason.is_none(), None)));
        let statistics = row.outcome.statistics.iter().take(MAX_REPORTED_STATISTICS);
        Self {
            ends: [value; 2],
            sum: value,
            runs: 1,
            unstarted_fault_runs: u64::from(row.unstarted_faults() > 0),
            checks: stats,
            statistics: statistics.map(|value| value.map(Spread::of)).collect(),
            example: (row.status == Status::Passed, row.definition.run),
        }
    }

    /// Discards the results of a run that gives no information about its fault.
    pub fn clear_results(&mut self) {
        self.checks.fill(CheckStats::default());
        self.statistics.clear();
    }

    /// Does not attribute to this run's fault the checks that also failed in its `baseline`.
    pub fn discount(&mut self, baseline: &Self) {
        for (own, healthy) in self.checks.iter_mut().zip(&baseline.checks) {
            if healthy.failed > 0 {
                own.failed_in_baseline = own.failed;
                own.smallest_failing = [None; 2];
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.ends = join(Some(self.ends), Some(other.ends)).unwrap_or(self.ends);
        self.sum += other.sum;
        self.runs += other.runs;
        self.unstarted_fault_runs += other.unstarted_fault_runs;
        self.example = self.example.min(other.example);
        for (own, other) in self.checks.iter_mut().zip(&other.checks) {
            own.merge(other);
        }
        let count = self.statistics.len().max(other.statistics.len());
        self.statistics.resize(count, None);
        for (own, &other) in self.statistics.iter_mut().zip(&other.statistics) {
            *own = own.iter().copied().chain(other).reduce(Spread::merged);
        }
    }

    /// The mean of the severity or parameter over the runs.
    pub fn centre(&self) -> f64 {
        (self.sum / self.runs as f64).clamp(self.ends[0], self.ends[1])
    }

    /// The values of statistic number `index`, unless no run has one.
    pub fn statistic(&self, index: usize) -> Option<&Spread> {
        self.statistics.get(index)?.as_ref()
    }

    pub fn example(&self) -> u64 {
        self.example.1
    }
}

/// Adds `level` to ascending `levels`. Beyond `max_levels`, the adjacent pair with the fewest runs
/// is merged.
pub(super) fn insert(levels: &mut Vec<Level>, level: Level, max_levels: usize) {
    let value = level.ends[0];
    let index = levels.partition_point(|it| it.ends[1] < value);
    match levels.get_mut(index) {
        Some(other) if other.ends[0] <= value => other.merge(&level),
        _ => levels.insert(index, level),
    }
    let runs = |&right: &usize| levels[right - 1].runs + levels[right].runs;
    if levels.len() > max_levels
        && let Some(right) = (1..levels.len()).min_by_key(runs)
    {
        let level = levels.remove(right);
        levels[right - 1].merge(&level);
    }
}
