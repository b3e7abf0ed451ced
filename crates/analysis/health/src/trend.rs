//! Remaining useful life: when a periodically measured indicator will reach its limit.
//!
//! No single wear law is assumed. The indicator is constant until an onset, and then grows as a
//! power of time. Bayesian model averaging weights the onsets and exponents, and Monte Carlo
//! samples are drawn from all of them.

use serde::Serialize;
use twinstep_sim::Noise;

/// The minimum number of measurements that can show a trend.
const MIN_POINTS: usize = 4;
/// The exponents of time, each with its prior weight.
const POWERS: [(f64, f64); 7] = [
    (0.5, 0.5),
    (0.7, 1.0),
    (1.0, 3.0),
    (1.4, 2.0),
    (2.0, 1.5),
    (3.0, 1.0),
    (4.0, 0.5),
];
/// Onsets are tried at the first measurement and at this many even steps, short of the last.
const ONSETS: u32 = 8;
/// The number of Monte Carlo samples.
const SAMPLES: usize = 2000;
/// The standard deviation of the log ratio of the future rate to the fitted rate. Assumed.
const RATE_DEVIATION: f64 = 0.4;
/// The minimum measurement noise, as a fraction of the limit.
const PRECISION: f64 = 0.01;
/// A trend must have covered this fraction of the way to the limit.
const MIN_PROGRESS: f64 = 0.1;
/// The prediction horizon, as a multiple of the time span of the measurements.
const HORIZON: f64 = 20.0;
/// The median and the bounds of a 90% interval.
const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];

/// The status of an indicator's trend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TrendStatus {
    /// It was measured at fewer than four times.
    TooFew,
    /// It has not risen by more than its noise explains.
    NoTrend,
    /// It rises towards its limit.
    Rising,
    /// The latest measurement is at the limit, or past it.
    AtLimit,
}

/// The remaining useful life, in the unit of the times. `None` is beyond the prediction horizon.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RemainingLife {
    /// The 5th percentile.
    pub low: Option<f64>,
    /// The median.
    pub median: Option<f64>,
    /// The 95th percentile.
    pub high: Option<f64>,
}

/// One Monte Carlo sample of the indicator's path.
#[derive(Clone, Copy, Debug)]
struct SamplePath {
    law: PowerLaw,
    level: f64,
    growth: f64,
    rate: f64,
}

/// Growth from 0 at `onset` to 1 at `now`.
#[derive(Clone, Copy, Debug)]
struct PowerLaw {
    onset: f64,
    now: f64,
    power: f64,
}

impl PowerLaw {
    fn at(self, time: f64) -> f64 {
        libm::pow(
            ((time - self.onset) / (self.now - self.onset)).max(0.0),
            self.power,
        )
    }
}

impl SamplePath {
    fn at(&self, time: f64) -> f64 {
        let ahead = (time - self.law.now).max(0.0);
        self.level + self.growth * self.law.at(time + (self.rate - 1.0) * ahead)
    }

    fn time_to(&self, limit: f64) -> f64 {
        let needed = (limit - self.level) / self.growth;
        match self.at(self.law.now) < limit {
            false => 0.0,
            true if self.growth <= 0.0 => f64::INFINITY,
            true => {
                let PowerLaw { onset, now, power } = self.law;
                (libm::pow(needed, 1.0 / power) - 1.0) * (now - onset) / self.rate
            }
        }
    }
}

/// The minimum-squares line of the values against one law.
struct Line {
    law: PowerLaw,
    /// The means of the law and of the values.
    means: [f64; 2],
    spread: f64,
    growth: f64,
    squares: f64,
}

impl Line {
    fn new(points: &[[f64; 2]], law: PowerLaw, limit: f64) -> Self {
        let pairs: Vec<_> = points.iter().map(|&[time, y]| (law.at(time), y)).collect();
        let sum = |of: &dyn Fn(f64, f64) -> f64| pairs.iter().map(|&(x, y)| of(x, y)).sum::<f64>();
        let means = [sum(&|x, _| x), sum(&|_, y| y)].map(|sum| sum / pairs.len() as f64);
        let spread = sum(&|x, _| (x - means[0]).powi(2));
        let growth = sum(&|x, y| (x - means[0]) * (y - means[1])) / spread;
        let residual_squares = sum(&|x, y| (y - means[1] - growth * (x - means[0])).powi(2));
        Self {
            law,
            means,
            spread,
            growth,
            squares: residual_squares + pairs.len() as f64 * (PRECISION * limit).powi(2),
        }
    }

    /// Samples the noise variance from its posterior, and then a line given that variance.
    fn draw(&self, count: usize, noise: &mut Noise) -> SamplePath {
        let degrees_of_freedom = (count - 2).min(30);
        let fraction = (0..degrees_of_freedom)
            .map(|_| noise.normal().powi(2))
            .sum::<f64>()
            / degrees_of_freedom as f64;
        let deviation = (self.squares / (count - 2) as f64 / fraction).sqrt();
        let growth = self.growth + deviation * noise.normal() / self.spread.sqrt();
        let mean = self.means[1] + deviation * noise.normal() / (count as f64).sqrt();
        SamplePath {
            law: self.law,
            level: mean - growth * self.means[0],
            growth,
            rate: libm::exp(RATE_DEVIATION * noise.normal()),
        }
    }
}

fn quantiles(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    QUANTILES.map(|fraction| values[(fraction * values.len() as f64) as usize])
}

/// The trend and remaining useful life of one indicator.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Prognosis {
    /// The status of the trend.
    pub course: TrendStatus,
    /// Counted from the latest measurement, if it is rising.
    pub remaining: Option<RemainingLife>,
    #[serde(skip)]
    paths: Vec<SamplePath>,
}

impl Prognosis {
    /// Fits `points` of a time and a value, in any order, against a positive `limit`. The result is
    /// deterministic. Non-finite points are ignored.
    pub fn new(points: &[[f64; 2]], limit: f64) -> Self {
        let mut points = points.to_vec();
        points.retain(|point| point.iter().all(|value| value.is_finite()));
        points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let without_life = |course| Self {
            course,
            remaining: None,
            paths: Vec::new(),
        };
        if points.last().is_some_and(|last| last[1] >= limit) {
            return without_life(TrendStatus::AtLimit);
        }
        if points.chunk_by(|a, b| a[0] == b[0]).count() < MIN_POINTS {
            return without_life(TrendStatus::TooFew);
        }
        let (count, first, now) = (points.len(), points[0][0], points[points.len() - 1][0]);
        let line = |step: u32, power: f64| {
            let onset = first + (now - first) * f64::from(step) / f64::from(ONSETS);
            Line::new(&points, PowerLaw { onset, now, power }, limit)
        };
        // A t-test on the slope, also with a late onset to detect a late rise. The false alarm rate
        // is about 1 in 200.
        let degrees_of_freedom = (count - 2) as f64;
        let is_rising = |line: Line| {
            let score = line.growth * (line.spread * degrees_of_freedom / line.squares).sqrt();
            let distance = limit - (line.means[1] - line.growth * line.means[0]);
            score > 2.9 + 22.0 / libm::pow(degrees_of_freedom, 1.4)
                && line.growth > MIN_PROGRESS * distance
        };
        if !is_rising(line(0, 1.0)) && !is_rising(line(ONSETS / 2, 1.0)) {
            return without_life(TrendStatus::NoTrend);
        }

        let laws = (0..ONSETS - 1).flat_map(|step| {
            // Growth from the start is as likely as all later onsets together.
            let prior = if step == 0 {
                f64::from(ONSETS - 2)
            } else {
                1.0
            };
            POWERS.map(|(power, weight)| (line(step, power), prior * weight))
        });
        let lines: Vec<(Line, f64)> = laws.collect();
        let min = lines
            .iter()
            .map(|line| line.0.squares)
            .fold(f64::INFINITY, f64::min);
        // Each law's marginal likelihood, with the line and the noise variance unknown.
        let sums = lines.iter().scan(0.0, |sum, (line, prior)| {
            *sum += prior * libm::pow(min / line.squares, 0.5 * degrees_of_freedom);
            Some(*sum)
        });
        let sums: Vec<f64> = sums.collect();
        let mut noise = Noise::new(0, "futures");
        let draw = |draw: usize| {
            let place = (draw as f64 + 0.5) / SAMPLES as f64 * sums[sums.len() - 1];
            let index = sums.partition_point(|&sum| sum < place).min(sums.len() - 1);
            lines[index].0.draw(count, &mut noise)
        };
        let paths: Vec<SamplePath> = (0..SAMPLES).map(draw).collect();
        let [low, median, high] = quantiles(paths.iter().map(|path| path.time_to(limit)))
            .map(|life| (life <= HORIZON * (now - first)).then_some(life));
        Self {
            course: TrendStatus::Rising,
            remaining: Some(RemainingLife { low, median, high }),
            paths,
        }
    }

    /// The 5th, 50th and 95th percentiles of the indicator at `time`, if it is rising.
    pub fn at(&self, time: f64) -> Option<[f64; 3]> {
        let values = self.paths.iter().map(|path| path.at(time));
        (!self.paths.is_empty()).then(|| quantiles(values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(count: u32, scatter: f64, seed: u64, law: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
        let mut noise = Noise::new(seed, "scatter");
        let times = (0..count).map(|step| 100.0 * f64::from(step));
        times
            .map(|time| [time, law(time) + scatter * noise.normal()])
            .collect()
    }

    #[test]
    fn a_straight_line_is_extrapolated_to_its_limit() {
        let prognosis = Prognosis::new(&measured(11, 0.005, 1, |time| time / 2500.0), 1.0);
        let RemainingLife { low, median, high } = prognosis.remaining.unwrap();
        assert!((median.unwrap() / 1500.0 - 1.0).abs() < 0.1, "{median:?}");
        assert!(
            low.unwrap() > 600.0 && high.unwrap() < 3500.0,
            "{low:?} {high:?}"
        );
        assert!((prognosis.at(500.0).unwrap()[1] - 0.2).abs() < 0.01);
    }

    #[test]
    fn a_late_onset_is_not_taken_for_a_slow_rise() {
        let law = |time: f64| ((time - 1000.0) / 1000.0).max(0.0);
        let remaining = Prognosis::new(&measured(16, 0.01, 2, law), 1.0)
            .remaining
            .unwrap();
        assert!(remaining.low.unwrap() < 500.0 && remaining.high.unwrap() > 500.0);
        assert!(remaining.median.unwrap() < 600.0, "{remaining:?}");
    }

    #[test]
    fn noise_alone_is_seldom_a_trend() {
        for count in [4, 6, 12, 40] {
            let rises = |&seed: &u64| {
                Prognosis::new(&measured(count, 0.1, seed, |_| 0.0), 1.0).course
                    == TrendStatus::Rising
            };
            let alarms = (0..1000).filter(rises).count();
            assert!(alarms <= 15, "{alarms} in 1000, with {count} points");
        }
    }

    #[test]
    fn too_few_times_or_an_exceeded_limit_give_no_remaining_life() {
        let course = |points: &[[f64; 2]]| Prognosis::new(points, 1.0).course;
        assert_eq!(course(&[]), TrendStatus::TooFew);
        assert_eq!(
            course(&[[0.0, 0.0], [0.0, 0.1], [1.0, 0.2], [2.0, 0.3]]),
            TrendStatus::TooFew
        );
        assert_eq!(course(&[[5.0, 1.2], [0.0, 0.1]]), TrendStatus::AtLimit);
    }
}
