//! The times of a motion that a controller follows. They are never moved, and a jump is an error.

use std::collections::VecDeque;

use super::clock::{MAX_PERIOD, MAX_STAMP, UNITS, coarse_resolution, guessed_unit, median_period};
use super::{JointRow, counted};

/// Maximum gap between rows, in s. A longer one suggests timestamps in the wrong unit.
const MAX_GAP: f64 = 1.5;
/// Fewer rows may be sparse waypoints, so their unit of time is not guessed.
const MIN_ROWS_TO_GUESS: usize = 100;

pub(super) struct MotionClock {
    ticks_per_second: f64,
    unit_note: Option<String>,
    /// The first and the latest stamp, in ticks.
    span: Option<(f64, f64)>,
    unstamped: u64,
    out_of_order: u64,
}

impl MotionClock {
    /// For a log that begins with `rows`, unless its stamps are too coarse to be used as they are.
    pub fn following(rows: &VecDeque<JointRow>, ticks_per_second: Option<f64>) -> Option<Self> {
        if coarse_resolution(rows).is_some() {
            return None;
        }
        let is_guessed = ticks_per_second.is_none() && rows.len() >= MIN_ROWS_TO_GUESS;
        let period = median_period(rows).filter(|_| is_guessed).unwrap_or(0.0);
        let guess = UNITS.into_iter().find(|unit| period / unit.0 <= MAX_PERIOD);
        let (scale, unit) = guess.filter(|_| period > MAX_GAP).unwrap_or(UNITS[0]);
        Some(Self {
            ticks_per_second: ticks_per_second.unwrap_or(scale),
            unit_note: (period > MAX_PERIOD)
                .then(|| format!("{}; set `time_unit` to override this", guessed_unit(unit))),
            span: None,
            unstamped: 0,
            out_of_order: 0,
        })
    }

    pub fn seconds(&self, stamp: f64) -> f64 {
        stamp / self.ticks_per_second
    }

    fn is_stamp(&self, stamp: f64) -> bool {
        self.seconds(stamp).abs() < MAX_STAMP
    }

    /// The time of a row with this `stamp`, which the rows `ahead` follow. A row has none if its
    /// stamp is missing, repeated or an outlier. An error is a message and its help.
    pub fn place(
        &mut self,
        stamp: f64,
        ahead: &VecDeque<JointRow>,
    ) -> Result<Option<f64>, (String, String)> {
        if !self.is_stamp(stamp) {
            self.unstamped += 1;
            return Ok(None);
        }
        let Some((first, last)) = self.span else {
            self.span = Some((stamp, stamp));
            return Ok(Some(0.0));
        };
        let mut later = ahead.iter().map(|row| row.time);
        let (gap, time) = (self.seconds(stamp - last), self.seconds(stamp - first));
        if gap >= 0.0 && time == self.seconds(last - first) {
            return Ok(None);
        }
        let next = later.find(|&next| self.is_stamp(next) && next != stamp);
        if next.is_some_and(|next| last < next && !(last..next).contains(&stamp)) {
            self.out_of_order += 1;
            return Ok(None);
        }
        if gap < 0.0 {
            let help = "sort the rows by `timestamp`, or split the log here";
            return Err((format!("time goes back by {:.6} s", -gap), help.to_owned()));
        }
        if gap > MAX_GAP {
            return Err((
                format!("there is a gap of {gap:.3} s since the previous row"),
                format!(
                    "give `timestamp` in seconds or set `time_unit`, with rows at most {MAX_GAP} s apart"
                ),
            ));
        }
        self.span = Some((first, stamp));
        Ok(Some(time))
    }

    pub fn start(&self) -> f64 {
        self.span.map_or(0.0, |(first, _)| self.seconds(first))
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let out_of_order = "rows skipped because their timestamps are out of order";
        let notes = [
            self.unit_note.clone(),
            counted(
                self.unstamped,
                "rows skipped because they have no timestamp",
            ),
            counted(self.out_of_order, out_of_order),
        ];
        notes.into_iter().flatten()
    }
}
