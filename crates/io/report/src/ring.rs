//! The history of outputs arranged around a circle, in constant memory.

use serde_json::{Value, json};
use twinstep_sim::numerics::{decimate, merge_pairs};
use twinstep_sim::{Interface, Nanos, Ring};

use super::numbers::{prefixed, rounded};

/// When this many columns are full, adjacent pairs merge. Must be even.
const MAX_COLUMNS: usize = 640;
/// One character stands for one value, from the most negative to the most positive. A page of six
/// gears holds a million values.
const LEVELS: &[u8; 91] =
    b"!#$%&'()*+,-./0123456789:;=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[]^_`abcdefghijklmnopqrstuvwxyz{|}~";

/// Columns of equally many samples. Each keeps its first sample, and each output's peak.
pub(super) struct RingHistory {
    ring: Ring,
    unit: String,
    outputs: Vec<usize>,
    samples_per_column: u64,
    /// How many more samples the last column takes.
    room: u64,
    times: Vec<Nanos>,
    /// Both go column by column, with one value for each output.
    firsts: Vec<f32>,
    peaks: Vec<f32>,
}

fn larger(a: f32, b: f32) -> f32 {
    if b.abs() > a.abs() { b } else { a }
}

/// `values` as text, and the magnitude that the first and the last level stand for.
fn encode(values: &[f32]) -> (String, f64) {
    let finite = values.iter().copied().filter(|value| value.is_finite());
    let scale = f64::from(finite.fold(0.0, larger).abs());
    let middle = (LEVELS.len() / 2) as f64;
    let level = |&value: &f32| {
        let share = f64::from(value) / scale;
        let share = if share.is_finite() { share } else { 0.0 };
        char::from(LEVELS[(middle + share * middle).round() as usize])
    };
    (values.iter().map(level).collect(), scale)
}

impl RingHistory {
    /// `None` if the ring matches no output.
    pub fn new(ring: &Ring, interface: &Interface) -> Option<Self> {
        let outputs = interface.outputs_matching(&ring.signals);
        Some(Self {
            ring: ring.clone(),
            unit: interface.outputs[*outputs.first()?].unit.clone(),
            samples_per_column: 1,
            room: 0,
            times: Vec::with_capacity(MAX_COLUMNS),
            firsts: Vec::with_capacity(MAX_COLUMNS * outputs.len()),
            peaks: Vec::with_capacity(MAX_COLUMNS * outputs.len()),
            outputs,
        })
    }

    pub fn sample(&mut self, time: Nanos, outputs: &[f64]) {
        if self.room == 0 && self.times.len() == MAX_COLUMNS {
            self.halve();
        }
        let values = self.outputs.iter().map(|&output| outputs[output] as f32);
        if self.room == 0 {
            self.times.push(time);
            self.firsts.extend(values.clone());
            self.peaks.extend(values);
            self.room = self.samples_per_column;
        } else {
            let last = self.peaks.len() - self.outputs.len();
            for (peak, value) in self.peaks[last..].iter_mut().zip(values) {
                *peak = larger(*peak, value);
            }
        }
        self.room -= 1;
    }

    fn halve(&mut self) {
        let count = self.outputs.len();
        decimate(&mut self.times, 1);
        decimate(&mut self.firsts, count);
        merge_pairs(&mut self.peaks, count, |kept, next| {
            *kept = larger(*kept, *next);
        });
        self.samples_per_column *= 2;
    }

    pub fn data(&self) -> Value {
        let (peaks, scale) = encode(&self.peaks);
        let (factor, unit) = prefixed(scale, &self.unit);
        let first = |column: &[f32]| {
            let (text, scale) = encode(column);
            json!({ "values": text, "scale": rounded(scale * factor, 4) })
        };
        json!({
            "title": self.ring.title,
            "part": self.ring.part,
            "unit": unit,
            "count": self.outputs.len(),
            "levels": String::from_utf8_lossy(LEVELS),
            "times": self.times.iter().map(|time| time.seconds()).collect::<Vec<_>>(),
            "peaks": { "values": peaks, "scale": rounded(scale * factor, 4) },
            "firsts": self.firsts.chunks(self.outputs.len()).map(first).collect::<Vec<_>>(),
        })
    }
}
