//! The search for the stop with the best c_mod: a survey of stops, then a climb from the best few.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::{Isometry3, Vector4};
use twinstep_sim::Noise;

use super::stop::Task;
use super::{Infeasible, Method, Placement, Reason, Slice};
use crate::clearance::moved;
use crate::{BasePose, Vector};

/// A stop, from the straightened start: m along the lane, m across it, the turn about the arm's
/// foot in rad, and the pitch. In the lane the middle two are zero.
type Offset = Vector4<f64>;

/// The spacing of the survey along the lane, in m, and of pitches, in rad.
const SPACING: f64 = Slice::CELL;
/// How many times more finely than that the lane is checked for where the base may stand.
const FINENESS: usize = 25;
/// How many stops the planar survey draws at most, and how many permitted ones it scores.
const DRAWS: usize = 100_000;
const SCORED: usize = 4000;
/// How far under the best merit a surveyed stop may lie and still start a climb.
const PROMISE: f64 = 0.05;
/// How many climbs there are at most, and how far apart they start.
const CLIMBS: usize = 6;
const APART: f64 = 0.1;

#[derive(Clone, Copy)]
struct Scored {
    offset: Offset,
    merit: f64,
}

struct Search<'a> {
    task: Task<'a>,
    /// Whether the base must keep to where it may stand.
    fenced: bool,
    start: BasePose,
    /// The arm's foot at the start, in the front module's frame.
    foot: Vector,
}

impl<'a> Search<'a> {
    fn new(task: Task<'a>, fenced: bool) -> Self {
        let foot = task
            .robot
            .world_from_arm(&BasePose::default())
            .translation
            .vector;
        Self {
            task,
            fenced,
            start: task.straightened(),
            foot,
        }
    }

    fn base(&self, offset: &Offset) -> BasePose {
        let turned = BasePose {
            heading: offset[2],
            ..BasePose::default()
        }
        .world_from_front();
        let shift = Vector::new(offset[0], offset[1], 0.0) + (self.foot - turned * self.foot);
        let front = moved(&self.start.world_from_front(), shift);
        BasePose {
            x: front.x,
            y: front.y,
            heading: self.start.heading + libm::remainder(offset[2], TAU),
            articulation: 0.0,
            pitch: offset[3],
        }
    }

    fn permits(&self, offset: &Offset) -> bool {
        !self.fenced
            || self
                .task
                .robot
                .trespass(self.task.scene, &self.base(offset))
                .is_none()
    }

    fn score(&self, offset: Offset, floor: f64) -> Option<Scored> {
        let merit = self.task.merit(&self.base(&offset), floor)?;
        Some(Scored { offset, merit })
    }

    /// The offset that puts the shoulder right under or over the first target's wrist.
    fn abreast(&self, turn: f64, pitch: f64) -> Offset {
        let (robot, target) = (self.task.robot, &self.task.targets[0]);
        let wrist = moved(target, -Vector::z() * robot.arm.hand);
        let base = self.base(&Offset::new(0.0, 0.0, turn, pitch));
        let shoulder = moved(&robot.world_from_arm(&base), robot.arm.shoulder());
        let shift = self
            .start
            .world_from_front()
            .inverse_transform_vector(&(wrist - shoulder));
        Offset::new(shift.x, shift.y, turn, pitch)
    }

    /// A grid of travels and pitches, with the ends of every permitted stretch of the lane.
    fn lane_survey(&self) -> Vec<Offset> {
        let [least, most] = self.task.robot.panel.pitch;
        let steps = ((most - least) / SPACING).ceil().max(1.0);
        let pitch = |step| (least + (most - least) * f64::from(step) / steps).min(most);
        let pitches: Vec<f64> = (0..=steps as u32).map(pitch).collect();
        let abreast = || pitches.iter().map(|&pitch| self.abreast(0.0, pitch)[0]);
        let reach = self.task.robot.arm.wrist_range()[1];
        let first = abreast().fold(f64::INFINITY, f64::min) - reach;
        let length = abreast().fold(first, f64::max) + reach - first;
        let step = SPACING / FINENESS as f64;
        let at = |index: usize, pitch| Offset::new(first + index as f64 * step, 0.0, 0.0, pitch);
        let permitted: Vec<bool> = (0..(length / step) as usize)
            .map(|index| self.permits(&at(index, 0.0)))
            .collect();
        let stretches = permitted.windows(3).zip(1..);
        let travels = stretches
            .filter(|(near, index)| near[1] && (index % FINENESS == 0 || !near[0] || !near[2]));
        let grid =
            travels.flat_map(|(_, index)| pitches.iter().map(move |&pitch| at(index, pitch)));
        let here = Offset::new(0.0, 0.0, 0.0, self.start.pitch);
        grid.chain(self.permits(&here).then_some(here)).collect()
    }

    /// Seeded random stops around the first target. Half are square to the lane, as fences often are.
    fn planar_survey(&self) -> Vec<Offset> {
        let ([least, most], reach) = (
            self.task.robot.panel.pitch,
            self.task.robot.arm.wrist_range()[1],
        );
        let mut noise = Noise::new(0, "planar survey");
        let draw = |index: usize| {
            let [along, across, turn, pitch] = [(); 4].map(|()| noise.uniform());
            let quarters = if index.is_multiple_of(2) {
                (4.0 * turn).floor()
            } else {
                4.0 * turn
            };
            let aside = Offset::new(2.0 * along - 1.0, 2.0 * across - 1.0, 0.0, 0.0) * reach;
            self.abreast(quarters * FRAC_PI_2, least + (most - least) * pitch) + aside
        };
        (0..DRAWS)
            .map(draw)
            .filter(|offset| self.permits(offset))
            .take(SCORED)
            .collect()
    }

    /// A pattern search along the coordinates in `free`, with steps that halve from the first of
    /// `steps` to the last. It polls random directions too, to follow ridges and boundaries.
    fn climb(&self, mut top: Scored, free: &[usize], [mut step, last]: [f64; 2]) -> Scored {
        let [least, most] = self.task.robot.panel.pitch;
        let mut noise = Noise::new(0, "climb");
        while step >= last {
            let mut directions: Vec<Offset> =
                free.iter().map(|&axis| Offset::ith(axis, 1.0)).collect();
            for _ in 0..2 * free.len() {
                let random: Offset = free
                    .iter()
                    .map(|&axis| Offset::ith(axis, noise.normal()))
                    .sum();
                directions.extend(random.try_normalize(1e-9));
            }
            let before = top.merit;
            for stride in directions.iter().flat_map(|way| [way * step, way * -step]) {
                loop {
                    let mut offset = top.offset + stride;
                    offset[3] = offset[3].clamp(least, most);
                    match self.permits(&offset).then(|| self.score(offset, top.merit)) {
                        Some(Some(better)) => top = better,
                        _ => break,
                    }
                }
            }
            if top.merit - before < 0.02 * step {
                step *= 0.5;
            }
        }
        top
    }

    fn best_of(&self, survey: Vec<Offset>, free: &[usize], step: f64) -> Option<Scored> {
        let (mut scored, mut best) = (Vec::new(), f64::NEG_INFINITY);
        // A sparse pass comes first, so that the best merit rises early and spares the rest work.
        let passes = (0..7).flat_map(|pass| survey.iter().skip(pass).step_by(7));
        for &offset in passes {
            if let Some(stop) = self.score(offset, best - PROMISE) {
                best = best.max(stop.merit);
                scored.push(stop);
            }
        }
        scored.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        let mut starts: Vec<Scored> = Vec::new();
        for stop in scored
            .into_iter()
            .filter(|stop| stop.merit > best - PROMISE)
        {
            let apart = |other: &Scored| (other.offset - stop.offset).norm() > APART;
            if starts.len() < CLIMBS && starts.iter().all(apart) {
                starts.push(stop);
            }
        }
        let tops = starts
            .into_iter()
            .map(|start| self.climb(start, free, [step, 3e-3]));
        let top = tops.max_by(|a, b| a.merit.total_cmp(&b.merit))?;
        Some(self.climb(top, free, [3e-3, 1e-4]))
    }

    /// The stop of the greatest merit, whether or not it serves, unless none is permitted.
    fn run(&self) -> Option<BasePose> {
        let mut best = self.best_of(self.lane_survey(), &[0, 3], 0.5 * SPACING);
        if self.task.request.method == Method::Planar {
            let mut survey = self.planar_survey();
            survey.extend(best.map(|stop| stop.offset));
            best = self.best_of(survey, &[0, 1, 2, 3], 4.0 * SPACING);
        }
        best.map(|stop| self.base(&stop.offset))
    }
}

fn attempt(task: Task<'_>, fenced: bool) -> Option<Result<Placement, Infeasible>> {
    Search::new(task, fenced)
        .run()
        .map(|base| task.placement(base))
}

/// Places the base or, failing that, finds the first target that cannot join those before it.
pub(super) fn place(task: &Task<'_>) -> Result<Placement, Infeasible> {
    let only = |targets| Task { targets, ..*task };
    let serve = |targets: &[Isometry3<f64>]| attempt(Task { targets, ..*task }, true)?.ok();
    if let Some(placement) = serve(task.targets) {
        return Ok(placement);
    }
    let earlier: Vec<usize> = (0..task.targets.len() - 1).collect();
    let target = earlier.partition_point(|&last| serve(&task.targets[..=last]).is_some());
    let alone = &task.targets[target..=target];
    if target > 0 && serve(alone).is_some() {
        return Err(Infeasible {
            target,
            reason: Reason::Conflict,
        });
    }
    // With the fences down, the best stop shows whether they are to blame or something else is.
    match attempt(only(alone), false) {
        Some(Err(Infeasible { reason, .. })) => Err(Infeasible { target, reason }),
        Some(Ok(placement)) if task.targets.len() == 1 => Ok(placement),
        _ => Err(Infeasible {
            target,
            reason: Reason::Conflict,
        }),
    }
}
