//! When an indicator that is measured now and then will reach its limit.
//!
//! No one law of wear is assumed. The indicator is level until some onset, and then grows as a power
//! of time. Onsets and powers are weighed by how well they fit, and futures are drawn from them all.

use serde::Serialize;
use twinstep_sim::Noise;

/// The fewest measurements that can show a trend.
const FEWEST: usize = 4;
/// The powers of time, each with its weight before any data.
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
/// The futures that are drawn.
const DRAWS: usize = 2000;
/// The logarithm of the future's pace, over that of the fitted law, has this deviation. Assumed.
const CHANGE_OF_PACE: f64 = 0.4;
/// No measurement is better than this share of the limit.
const PRECISION: f64 = 0.01;
/// A trend must have covered this share of the way to the limit.
const LEAST_PROGRESS: f64 = 0.1;
/// Nothing is foreseen further ahead than this multiple of the span of the measurements.
const HORIZON: f64 = 20.0;
/// The ends and the middle of an interval.
const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];

/// Where an indicator is heading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Course {
    /// It was measured at fewer than four times.
    TooFew,
    /// It has not risen by more than its scatter explains.
    NoTrend,
    /// It rises towards its limit.
    Rising,
    /// The latest measurement is at the limit, or past it.
    AtLimit,
}

/// A life that remains, in the unit of the times. `None` is too far ahead to tell.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Remaining {
    /// One future in twenty is shorter.
    pub low: Option<f64>,
    /// Half are shorter.
    pub median: Option<f64>,
    /// One in twenty is longer.
    pub high: Option<f64>,
}

/// One course that the indicator may take.
#[derive(Clone, Copy, Debug)]
struct Future {
    law: Law,
    level: f64,
    growth: f64,
    pace: f64,
}

/// Growth from 0 at `onset` to 1 at `now`.
#[derive(Clone, Copy, Debug)]
struct Law {
    onset: f64,
    now: f64,
    power: f64,
}

impl Law {
    fn at(self, time: f64) -> f64 {
        libm::pow(
            ((time - self.onset) / (self.now - self.onset)).max(0.0),
            self.power,
        )
    }
}

impl Future {
    fn at(&self, time: f64) -> f64 {
        let ahead = (time - self.law.now).max(0.0);
        self.level + self.growth * self.law.at(time + (self.pace - 1.0) * ahead)
    }

    fn time_to(&self, limit: f64) -> f64 {
        let needed = (limit - self.level) / self.growth;
        match self.at(self.law.now) < limit {
            false => 0.0,
            true if self.growth <= 0.0 => f64::INFINITY,
            true => {
                let Law { onset, now, power } = self.law;
                (libm::pow(needed, 1.0 / power) - 1.0) * (now - onset) / self.pace
            }
        }
    }
}

/// The least-squares line of the values against one law.
struct Line {
    law: Law,
    /// Of the law and of the values.
    means: [f64; 2],
    spread: f64,
    growth: f64,
    squares: f64,
}

impl Line {
    fn new(points: &[[f64; 2]], law: Law, limit: f64) -> Self {
        let pairs: Vec<_> = points.iter().map(|&[time, y]| (law.at(time), y)).collect();
        let sum = |of: &dyn Fn(f64, f64) -> f64| pairs.iter().map(|&(x, y)| of(x, y)).sum::<f64>();
        let means = [sum(&|x, _| x), sum(&|_, y| y)].map(|sum| sum / pairs.len() as f64);
        let spread = sum(&|x, _| (x - means[0]).powi(2));
        let growth = sum(&|x, y| (x - means[0]) * (y - means[1])) / spread;
        let misfit = sum(&|x, y| (y - means[1] - growth * (x - means[0])).powi(2));
        Self {
            law,
            means,
            spread,
            growth,
            squares: misfit + pairs.len() as f64 * (PRECISION * limit).powi(2),
        }
    }

    /// Draws the scatter, and then a line with that scatter.
    fn draw(&self, count: usize, noise: &mut Noise) -> Future {
        let freedom = (count - 2).min(30);
        let share = (0..freedom).map(|_| noise.normal().powi(2)).sum::<f64>() / freedom as f64;
        let deviation = (self.squares / (count - 2) as f64 / share).sqrt();
        let growth = self.growth + deviation * noise.normal() / self.spread.sqrt();
        let mean = self.means[1] + deviation * noise.normal() / (count as f64).sqrt();
        Future {
            law: self.law,
            level: mean - growth * self.means[0],
            growth,
            pace: libm::exp(CHANGE_OF_PACE * noise.normal()),
        }
    }
}

fn quantiles(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    QUANTILES.map(|share| values[(share * values.len() as f64) as usize])
}

/// The trend of one indicator.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outlook {
    /// Where it is heading.
    pub course: Course,
    /// Counted from the latest measurement, if it is rising.
    pub remaining: Option<Remaining>,
    #[serde(skip)]
    futures: Vec<Future>,
}

impl Outlook {
    /// For `points` of a time and a value, in any order, and a `limit` above zero. The same points
    /// give the same answer every time. Those that are not finite are left out.
    pub fn new(points: &[[f64; 2]], limit: f64) -> Self {
        let mut points = points.to_vec();
        points.retain(|point| point.iter().all(|value| value.is_finite()));
        points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let without_life = |course| Self {
            course,
            remaining: None,
            futures: Vec::new(),
        };
        if points.last().is_some_and(|last| last[1] >= limit) {
            return without_life(Course::AtLimit);
        }
        if points.chunk_by(|a, b| a[0] == b[0]).count() < FEWEST {
            return without_life(Course::TooFew);
        }
        let (count, first, now) = (points.len(), points[0][0], points[points.len() - 1][0]);
        let line = |step: u32, power: f64| {
            let onset = first + (now - first) * f64::from(step) / f64::from(ONSETS);
            Line::new(&points, Law { onset, now, power }, limit)
        };
        // A late rise is plainer against a law that starts late. Chance passes about 1 time in 200.
        let freedom = (count - 2) as f64;
        let is_rising = |line: Line| {
            let score = line.growth * (line.spread * freedom / line.squares).sqrt();
            let way = limit - (line.means[1] - line.growth * line.means[0]);
            score > 2.9 + 22.0 / libm::pow(freedom, 1.4) && line.growth > LEAST_PROGRESS * way
        };
        if !is_rising(line(0, 1.0)) && !is_rising(line(ONSETS / 2, 1.0)) {
            return without_life(Course::NoTrend);
        }

        let laws = (0..ONSETS - 1).flat_map(|step| {
            // Growth from the start is as likely as all later onsets together.
            let chance = if step == 0 {
                f64::from(ONSETS - 2)
            } else {
                1.0
            };
            POWERS.map(|(power, weight)| (line(step, power), chance * weight))
        });
        let lines: Vec<(Line, f64)> = laws.collect();
        let least = lines
            .iter()
            .map(|line| line.0.squares)
            .fold(f64::INFINITY, f64::min);
        // Each law's marginal likelihood, with the line and the scatter unknown.
        let sums = lines.iter().scan(0.0, |sum, (line, chance)| {
            *sum += chance * libm::pow(least / line.squares, 0.5 * freedom);
            Some(*sum)
        });
        let sums: Vec<f64> = sums.collect();
        let mut noise = Noise::new(0, "futures");
        let draw = |draw: usize| {
            let place = (draw as f64 + 0.5) / DRAWS as f64 * sums[sums.len() - 1];
            let index = sums.partition_point(|&sum| sum < place).min(sums.len() - 1);
            lines[index].0.draw(count, &mut noise)
        };
        let futures: Vec<Future> = (0..DRAWS).map(draw).collect();
        let [low, median, high] = quantiles(futures.iter().map(|future| future.time_to(limit)))
            .map(|life| (life <= HORIZON * (now - first)).then_some(life));
        Self {
            course: Course::Rising,
            remaining: Some(Remaining { low, median, high }),
            futures,
        }
    }

    /// The low end, the middle and the high end of the indicator at `time`, if it is rising.
    pub fn at(&self, time: f64) -> Option<[f64; 3]> {
        let values = self.futures.iter().map(|future| future.at(time));
        (!self.futures.is_empty()).then(|| quantiles(values))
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
    fn a_straight_line_is_followed_to_its_limit() {
        let outlook = Outlook::new(&measured(11, 0.005, 1, |time| time / 2500.0), 1.0);
        let Remaining { low, median, high } = outlook.remaining.unwrap();
        assert!((median.unwrap() / 1500.0 - 1.0).abs() < 0.1, "{median:?}");
        assert!(
            low.unwrap() > 600.0 && high.unwrap() < 3500.0,
            "{low:?} {high:?}"
        );
        assert!((outlook.at(500.0).unwrap()[1] - 0.2).abs() < 0.01);
    }

    #[test]
    fn a_late_onset_is_not_taken_for_a_slow_rise() {
        let law = |time: f64| ((time - 1000.0) / 1000.0).max(0.0);
        let remaining = Outlook::new(&measured(16, 0.01, 2, law), 1.0)
            .remaining
            .unwrap();
        assert!(remaining.low.unwrap() < 500.0 && remaining.high.unwrap() > 500.0);
        assert!(remaining.median.unwrap() < 600.0, "{remaining:?}");
    }

    #[test]
    fn scatter_alone_is_seldom_a_trend() {
        for count in [4, 6, 12, 40] {
            let rises = |&seed: &u64| {
                Outlook::new(&measured(count, 0.1, seed, |_| 0.0), 1.0).course == Course::Rising
            };
            let alarms = (0..1000).filter(rises).count();
            assert!(alarms <= 15, "{alarms} in 1000, with {count} points");
        }
    }

    #[test]
    fn few_times_and_a_passed_limit_give_no_life() {
        let course = |points: &[[f64; 2]]| Outlook::new(points, 1.0).course;
        assert_eq!(course(&[]), Course::TooFew);
        assert_eq!(
            course(&[[0.0, 0.0], [0.0, 0.1], [1.0, 0.2], [2.0, 0.3]]),
            Course::TooFew
        );
        assert_eq!(course(&[[5.0, 1.2], [0.0, 0.1]]), Course::AtLimit);
    }
}
