//! Trends of an arm's indicators over many logs, and its remaining useful life.

mod date;
mod page;
mod saved;

use serde::Serialize;
use twinstep_drives::AgeingSpec;
use twinstep_health::{Indicators, Prognosis, RemainingLife, TrendStatus};
use twinstep_input::InputError;

pub use date::Date;
pub use saved::HealthRecord;

/// The maximum operating hours: over a century.
const MAX_HOURS: f64 = 1e6;

/// The values at which a joint's useful life ends.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LifeLimits {
    /// The relative rise in friction. Default 0.5: assumed.
    pub friction: f64,
    /// In rad. The default is that of ageing's `wear_limit`.
    pub backlash: f64,
    /// As a fraction of the threshold for a finding. Default 1.
    pub vibration: f64,
}

impl Default for LifeLimits {
    fn default() -> Self {
        Self {
            friction: 0.5,
            backlash: AgeingSpec::default().wear_limit,
            vibration: 1.0,
        }
    }
}

/// One kind of indicator.
struct IndicatorKind {
    name: &'static str,
    value: fn(&Indicators) -> Option<f64>,
    limit: fn(&LifeLimits) -> f64,
    /// The display unit, and the scale factor to it.
    unit: (&'static str, f64),
}

static KINDS: [IndicatorKind; 3] = [
    IndicatorKind {
        name: "friction",
        value: |joint| joint.friction,
        limit: |limits| limits.friction,
        unit: ("%", 100.0),
    },
    IndicatorKind {
        name: "backlash",
        value: |joint| joint.backlash,
        limit: |limits| limits.backlash,
        unit: ("mrad", 1e3),
    },
    IndicatorKind {
        name: "vibration",
        value: |joint| joint.vibration,
        limit: |limits| limits.vibration,
        unit: ("% of threshold", 100.0),
    },
];

/// One indicator of one joint.
#[derive(Serialize)]
struct Series {
    joint: String,
    indicator: &'static str,
    limit: f64,
    /// Times and values, of the logs in which it was observable.
    points: Vec<[f64; 2]>,
    #[serde(flatten)]
    prognosis: Prognosis,
    #[serde(skip)]
    unit: (&'static str, f64),
}

/// The indicator that is predicted to reach its limit first.
#[derive(Serialize)]
struct ShortestLife {
    joint: String,
    indicator: &'static str,
    low: Option<f64>,
    median: Option<f64>,
    high: Option<f64>,
}

/// The trends of an arm.
#[derive(Serialize)]
pub struct Trend {
    logs: usize,
    /// The unit of all times: `h` of operation, or `days` since `first_date`.
    unit: &'static str,
    first_date: Option<Date>,
    /// The time of the latest log, from which lives count.
    now: f64,
    remaining_life: Option<ShortestLife>,
    trends: Vec<Series>,
}

/// Each record's time, and the first date if those are days.
fn times(records: &[HealthRecord]) -> Result<(Vec<f64>, Option<Date>), InputError> {
    let refuse = |record: &HealthRecord, message: &str| {
        InputError::new(message).in_file(record.path.display())
    };
    let is_wrong = |record: &&HealthRecord| {
        record
            .hours
            .is_some_and(|hours| !(0.0..=MAX_HOURS).contains(&hours))
    };
    if let Some(record) = records.iter().find(is_wrong) {
        return Err(
            refuse(record, "the hours are out of range").help("use a value from 0 to 1000000")
        );
    }
    let Some(untimed) = records.iter().find(|record| record.hours.is_none()) else {
        return Ok((
            records.iter().filter_map(|record| record.hours).collect(),
            None,
        ));
    };
    let dates: Option<Vec<Date>> = records.iter().map(|record| record.date).collect();
    let dates = dates.ok_or_else(|| {
        refuse(
            untimed,
            "this has no operating hours, and not every file has a date",
        )
        .help("give one for each file, as in --hours 0,500,1000 or --dates 2026-01-05,2026-02-02")
    })?;
    let first = dates
        .iter()
        .copied()
        .min_by(|a, b| a.days().total_cmp(&b.days()));
    let origin = first.map_or(0.0, Date::days);
    Ok((
        dates.iter().map(|date| date.days() - origin).collect(),
        first,
    ))
}

/// Indicators are relative to a robot file, so a change of file looks like a change in the arm.
fn warn_of_other_robots(records: &[HealthRecord]) {
    let mut robots = records.iter().filter_map(|it| it.robot.as_deref());
    if let Some(first) = robots.next()
        && let Some(other) = robots.find(|other| other.file_name() != first.file_name())
    {
        tracing::warn!(
            "the results were compared with different robots, `{}` and `{}`: a trend needs one",
            first.display(),
            other.display()
        );
    }
}

impl Series {
    /// The 5th, 50th and 95th percentiles of the remaining useful life from `now`, if the indicator
    /// is rising or at its limit.
    fn life(&self, now: f64) -> Option<[Option<f64>; 3]> {
        let past = now - self.points.last()?[0];
        match (self.prognosis.course, self.prognosis.remaining) {
            (TrendStatus::AtLimit, _) => Some([Some(0.0); 3]),
            (
                _,
                Some(RemainingLife {
                    low, median, high, ..
                }),
            ) => Some([low, median, high].map(|life| life.map(|life| (life - past).max(0.0)))),
            _ => None,
        }
    }
}

impl Trend {
    /// Fits trends to `records`, in any order. Time is in operating hours if all have them, and
    /// otherwise in days.
    pub fn new(records: &[HealthRecord], limits: &LifeLimits) -> Result<Self, InputError> {
        let Some(first) = records.first() else {
            return Err(InputError::new("a trend needs logs").help("give four or more"));
        };
        let is_other = |record: &&HealthRecord| {
            let names = record.joints.iter().map(|joint| &joint.joint);
            !names.eq(first.joints.iter().map(|joint| &joint.joint))
        };
        if let Some(other) = records.iter().find(is_other) {
            let message = format!("its joints are not those of {}", first.path.display());
            let error = InputError::new(message).in_file(other.path.display());
            return Err(error.help("a trend is of one arm, compared with one robot file"));
        }
        warn_of_other_robots(records);
        let (times, first_date) = times(records)?;
        let series = |index: usize, kind: &'static IndicatorKind| {
            let values = records
                .iter()
                .map(|record| (kind.value)(&record.joints[index]));
            let points = times
                .iter()
                .zip(values)
                .filter_map(|(&time, value)| Some([time, value?]));
            let (mut points, limit): (Vec<_>, _) = (points.collect(), (kind.limit)(limits));
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            Series {
                joint: first.joints[index].joint.clone(),
                indicator: kind.name,
                limit,
                prognosis: Prognosis::new(&points, limit),
                points,
                unit: kind.unit,
            }
        };
        let places = KINDS
            .iter()
            .flat_map(|kind| (0..first.joints.len()).map(move |index| (index, kind)));
        let trends: Vec<Series> = places.map(|(index, kind)| series(index, kind)).collect();
        let now = times.iter().copied().fold(0.0, f64::max);
        let lives = trends.iter().filter_map(|series| {
            let [low, median, high] = series.life(now)?;
            Some(ShortestLife {
                joint: series.joint.clone(),
                indicator: series.indicator,
                low,
                median,
                high,
            })
        });
        let middle = |life: &ShortestLife| life.median.unwrap_or(f64::INFINITY);
        Ok(Self {
            logs: records.len(),
            unit: if first_date.is_some() { "days" } else { "h" },
            first_date,
            now,
            remaining_life: lives.min_by(|a, b| middle(a).total_cmp(&middle(b))),
            trends,
        })
    }
}
