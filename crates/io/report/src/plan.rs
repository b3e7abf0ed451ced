//! The history of outputs that are drawn against one another, in constant memory.

use twinstep_sim::numerics::decimate;
use twinstep_sim::{Interface, Outline, Plan};

use super::{Plot, Series, Stroke};

/// When a track has this many points, they are decimated by 2. Must be even.
const MAX_POINTS: usize = 4000;

struct Track {
    name: String,
    outputs: [usize; 2],
    points: Vec<[f64; 2]>,
    latest: Option<[f64; 2]>,
}

pub(super) struct PlanHistory {
    plan: Plan,
    tracks: Vec<Track>,
    samples: u64,
    /// Points are kept from one sample in this many.
    stride: u64,
}

impl PlanHistory {
    /// Tracks whose outputs do not exist are left out.
    pub fn new(plan: &Plan, interface: &Interface) -> Self {
        let tracks = plan.tracks.iter().filter_map(|(name, [x, y])| {
            Some(Track {
                name: name.clone(),
                outputs: [interface.output(x)?, interface.output(y)?],
                points: Vec::with_capacity(MAX_POINTS),
                latest: None,
            })
        });
        Self {
            tracks: tracks.collect(),
            plan: plan.clone(),
            samples: 0,
            stride: 1,
        }
    }

    pub fn sample(&mut self, outputs: &[f64]) {
        if self.samples == self.stride * MAX_POINTS as u64 {
            self.stride *= 2;
            for Track { points, .. } in &mut self.tracks {
                decimate(points, 1);
            }
        }
        for track in &mut self.tracks {
            track.latest = Some(track.outputs.map(|output| outputs[output]));
            if self.samples.is_multiple_of(self.stride) {
                track.points.extend(track.latest.take());
            }
        }
        self.samples += 1;
    }

    pub fn plot(&self) -> Plot {
        let tracks = self.tracks.iter().map(|track| {
            let points = track.points.iter().copied().chain(track.latest);
            Series::new(&track.name, Stroke::Line, points)
        });
        let outlines = self.plan.outlines.iter().map(|Outline { name, lines }| {
            let apart = |line: &Vec<[f64; 2]>| line.clone().into_iter().chain([[f64::NAN; 2]]);
            let stroke = match lines.iter().all(|line| line.len() == 1) {
                true => Stroke::Marks,
                false => Stroke::Dashed,
            };
            Series::new(name, stroke, lines.iter().flat_map(apart))
        });
        let [x_label, y_label] = &self.plan.labels;
        let series = tracks.chain(outlines).collect();
        Plot {
            to_scale: self.plan.to_scale,
            ..Plot::new(&self.plan.title, x_label, y_label, series)
        }
    }
}
