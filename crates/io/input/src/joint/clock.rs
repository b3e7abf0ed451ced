//! Strictly increasing time from timestamps that may repeat, be missing, be out of order or jump.

use std::collections::VecDeque;

use twinstep_sim::numerics::lower_median;

use super::{InputError, JointRow, counted};

/// The minimum and the maximum sample period, in s.
const MIN_PERIOD: f64 = 1e-5;
pub(super) const MAX_PERIOD: f64 = 0.25;
/// The time inserted between rows where the clock has jumped back, and between poses at rest, in s.
const AFTER_JUMP: f64 = 1.0;
const BETWEEN_POSES: f64 = 10.0;
/// Rows that share a stamp are spread evenly up to the next, if that is within this many periods
/// per row.
const MAX_SPREAD: f64 = 3.0;
/// A stamp beyond this many seconds counts as missing.
pub(super) const MAX_STAMP: f64 = 1e11;
pub(super) const UNITS: [(f64, &str); 4] = [(1.0, "s"), (1e3, "ms"), (1e6, "µs"), (1e9, "ns")];

#[derive(Default)]
pub(super) struct Clock {
    ticks_per_second: f64,
    /// The unit of the stamps, if it is a guess other than seconds.
    guessed: Option<&'static str>,
    /// The median sample period, and the time between the rows which share the latest stamp.
    period: f64,
    step: f64,
    /// The resolution of the stamps in s, if most rows share theirs with another.
    pub coarse: Option<f64>,
    /// Whether rows are timed by their count alone.
    is_counting: bool,
    /// The latest stamp, in ticks.
    stamp: Option<f64>,
    /// A stamp since the last jump, and the time given to it.
    origin: (f64, f64),
    /// The time given to the latest row.
    time: Option<f64>,
    /// The first and the latest time that were kept, and the log's own time at the first.
    kept: Option<(f64, f64)>,
    start: f64,
    rows: u64,
    spread: u64,
    out_of_order: u64,
    jumps: u64,
    gaps: u64,
}

/// The median sample period, in ticks. Long strides average out bursts and coarse stamps.
pub(super) fn median_period(rows: &VecDeque<JointRow>) -> Option<f64> {
    let stamps = rows.iter().map(|row| row.time).enumerate();
    let mut changes: Vec<_> = stamps.filter(|(_, stamp)| stamp.is_finite()).collect();
    changes.dedup_by_key(|(_, stamp)| *stamp);
    let stride = (changes.len() / 16).clamp(1, 32);
    let pairs = changes.iter().zip(changes.iter().skip(stride));
    let mut periods: Vec<_> = pairs
        .map(|(from, to)| (to.1 - from.1) / (to.0 - from.0) as f64)
        .collect();
    lower_median(&mut periods)
}

/// The resolution of the stamps in ticks, if most of these rows repeat the stamp before them.
pub(super) fn coarse_resolution(rows: &VecDeque<JointRow>) -> Option<f64> {
    let stamps = rows.iter().map(|row| row.time).filter(|it| it.is_finite());
    let stamps: Vec<_> = stamps.collect();
    let steps = stamps.windows(2).map(|pair| pair[1] - pair[0]);
    let mut steps: Vec<_> = steps.filter(|&step| step != 0.0).collect();
    let are_few = 2 * (steps.len() + 1) < stamps.len();
    lower_median(&mut steps).filter(|_| are_few)
}

impl Clock {
    /// For rows at a `rate`, or with none for poses at rest.
    pub fn counting(rate: Option<f64>) -> Self {
        let period = rate.map_or(BETWEEN_POSES, f64::recip);
        Self {
            period,
            step: period,
            is_counting: true,
            ..Self::default()
        }
    }

    /// For a log that begins with `rows`. The unit of its stamps is guessed if it is not known.
    pub fn following(
        rows: &VecDeque<JointRow>,
        ticks_per_second: Option<f64>,
        is_table: bool,
    ) -> Result<Self, InputError> {
        let by_rate = "give the sample rate with --rate, if the rows are evenly spaced";
        let ticks = match median_period(rows) {
            None if rows.len() < 2 => MAX_PERIOD * ticks_per_second.unwrap_or(1.0),
            None => return Err(InputError::new("the log's time does not advance").help(by_rate)),
            Some(ticks) if ticks <= 0.0 => return Err(unordered_time()),
            Some(ticks) => ticks,
        };
        let fits = |(scale, _): &(f64, &str)| ticks / scale <= MAX_PERIOD;
        let (guess, unit) = UNITS.into_iter().find(fits).unwrap_or(UNITS[0]);
        let scale = ticks_per_second.unwrap_or(guess);
        let period = ticks / scale;
        if !(MIN_PERIOD..=MAX_PERIOD).contains(&period) {
            let check = if is_table { "check --time-unit, " } else { "" };
            let message = format!(
                "the rows are {period:.3e} s apart, but must be {MIN_PERIOD} s to \
                 {MAX_PERIOD} s apart"
            );
            let help = format!("{check}record faster, or {by_rate}; for poses, add --at-rest");
            return Err(InputError::new(message).help(help));
        }
        Ok(Self {
            ticks_per_second: scale,
            guessed: (ticks_per_second.is_none() && scale > 1.0).then_some(unit),
            period,
            step: period,
            coarse: coarse_resolution(rows).map(|ticks| ticks / scale),
            ..Self::default()
        })
    }

    /// A stamp in s, or NaN if there is none.
    pub fn seconds(&self, stamp: f64) -> f64 {
        stamp / self.ticks_per_second
    }

    fn is_stamp(&self, stamp: f64) -> bool {
        stamp.abs() < MAX_STAMP * self.ticks_per_second
    }

    /// The time of a row with this `stamp`, which the rows `ahead` follow. An out-of-order row has
    /// none.
    pub fn place(
        &mut self,
        stamp: f64,
        ahead: &VecDeque<JointRow>,
    ) -> Result<Option<f64>, InputError> {
        self.rows += 1;
        let following = self.time.map_or(0.0, |time| time + self.step);
        if !self.is_stamp(stamp) || self.stamp == Some(stamp) {
            self.spread += u64::from(!self.is_counting);
            self.time = Some(following);
            return Ok(self.time);
        }
        let is_new = |(_, next): &(u32, f64)| self.is_stamp(*next) && *next != stamp;
        let next = (1..).zip(ahead.iter().map(|row| row.time)).find(is_new);
        if let (Some(last), Some((_, next))) = (self.stamp, next)
            && last < next
            && !(last..next).contains(&stamp)
        {
            self.out_of_order += 1;
            return self.check_order().map(|()| None);
        }
        let mut time = self.origin.1 + (stamp - self.origin.0) / self.ticks_per_second;
        if self.stamp.is_some_and(|last| stamp < last) {
            self.jumps += 1;
            self.check_order()?;
            time = following + AFTER_JUMP;
            self.origin = (stamp, time);
        } else if self.stamp.is_none() || self.time.is_some_and(|last| time <= last) {
            time = following;
            self.origin = (stamp, time);
        }
        if self.stamp.is_none() {
            self.start += stamp / self.ticks_per_second - time;
        }
        let share =
            next.map(|(rows, next)| (next - stamp) / self.ticks_per_second / f64::from(rows));
        let is_near = |share: &f64| *share > 0.0 && *share <= MAX_SPREAD * self.period;
        self.step = share.filter(is_near).unwrap_or(self.period);
        // A log with coarse stamps may begin partway through its first stamp's interval.
        if let (None, Some((rows @ 3.., next))) = (self.stamp, next)
            && next > stamp
        {
            self.step = self.step.min(self.period);
            self.origin = (next, time + f64::from(rows) * self.step);
        }
        (self.stamp, self.time) = (Some(stamp), Some(time));
        Ok(self.time)
    }

    fn check_order(&self) -> Result<(), InputError> {
        match self.jumps > 10 + self.rows / 50 || self.out_of_order > 10 + self.rows / 4 {
            true => Err(unordered_time()),
            false => Ok(()),
        }
    }

    /// Notes that the row at `time` is used, and gives its time since the first such row.
    pub fn keep(&mut self, time: f64) -> f64 {
        if self.kept.is_none() {
            self.start += time;
        }
        let (first, last) = self.kept.get_or_insert((time, time));
        self.gaps += u64::from(time - *last > MAX_PERIOD.max(MAX_SPREAD * self.period));
        *last = time;
        time - *first
    }

    pub fn start(&self) -> f64 {
        self.start
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let mut spread =
            "rows with a repeated or missing timestamp, timed by interpolation".to_owned();
        if let Some(resolution) = self.coarse.filter(|&it| it > MAX_PERIOD) {
            spread = format!(
                "the timestamps have a resolution of only {resolution:.3} s, so the rows' times \
                 are uncertain: record more digits, or give --rate; {spread}"
            );
        }
        let notes = [
            self.guessed.map(guessed_unit),
            counted(self.spread, &spread),
            counted(
                self.out_of_order,
                "rows skipped because their timestamps are out of order",
            ),
            counted(self.jumps, "jumps back in time, each read as a gap"),
            counted(self.gaps, "gaps in time"),
        ];
        notes.into_iter().flatten()
    }
}

pub(super) fn guessed_unit(unit: &str) -> String {
    format!("from the row spacing, time is assumed to be in {unit}")
}

fn unordered_time() -> InputError {
    InputError::new("the log's time repeatedly goes backwards")
        .help("sort the rows by time; if two sources are mixed in the log, keep one")
}
