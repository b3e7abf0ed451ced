//! Maximises c_mod over base poses: coarse sampling, then a pattern search from the best few
//! samples.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::{Isometry3, Vector4};
use twinstep_sim::Noise;

use super::evaluate::Task;
use super::{Infeasible, Method, Placement, Reason, Slice};
use crate::clearance::transform_point;
use crate::{BasePose, Vector};

/// A base pose relative to the straightened start: m along the travel line, m across it, the
/// rotation about the arm's mount in rad, and the pitch. On the travel line the middle two are
/// zero.
type Offset = Vector4<f64>;

/// The grid spacing along the travel line, in m, and in pitch, in rad.
const SPACING: f64 = Slice::CELL;
/// The number of footprint checks per grid spacing along the travel line.
const CHECKS_PER_SPACING: usize = 25;
/// The maximum number of random planar samples to draw, and of permitted ones to score.
const MAX_DRAWS: usize = 100_000;
const MAX_SCORED: usize = 4000;
/// A sample can start a pattern search if its merit is within this of the best.
const REFINEMENT_MARGIN: f64 = 0.05;
/// The maximum number of pattern searches, and the minimum distance between their starts.
const MAX_STARTS: usize = 6;
const MIN_START_DISTANCE: f64 = 0.1;

#[derive(Clone, Copy)]
struct Scored {
    offset: Offset,
    merit: f64,
}

struct Search<'a> {
    task: Task<'a>,
    /// Whether the footprint constraints apply.
    checks_footprint: bool,
    start: BasePose,
    /// The arm's mount at the start, in the front module's frame.
    mount: Vector,
}

impl<'a> Search<'a> {
    fn new(task: Task<'a>, checks_footprint: bool) -> Self {
        let mount = task
            .robot
            .world_from_arm(&BasePose::default())
            .translation
            .vector;
        Self {
            task,
            checks_footprint,
            start: task.straightened(),
            mount,
        }
    }

    fn base(&self, offset: &Offset) -> BasePose {
        let turned = BasePose {
            heading: offset[2],
            ..BasePose::default()
        }
        .world_from_front();
        let shift = Vector::new(offset[0], offset[1], 0.0) + (self.mount - turned * self.mount);
        let front = transform_point(&self.start.world_from_front(), shift);
        BasePose {
            x: front.x,
            y: front.y,
            heading: self.start.heading + libm::remainder(offset[2], TAU),
            articulation: 0.0,
            pitch: offset[3],
        }
    }

    fn permits(&self, offset: &Offset) -> bool {
        !self.checks_footprint
            || self
                .task
                .robot
                .footprint_violation(self.task.scene, &self.base(offset))
                .is_none()
    }

    fn score(&self, offset: Offset, floor: f64) -> Option<Scored> {
        let merit = self.task.merit(&self.base(&offset), floor)?;
        Some(Scored { offset, merit })
    }

    /// The offset that puts the shoulder directly below or above the first target's wrist.
    fn aligned_with_wrist(&self, turn: f64, pitch: f64) -> Offset {
        let (robot, target) = (self.task.robot, &self.task.targets[0]);
        let wrist = transform_point(target, -Vector::z() * robot.arm.hand);
        let base = self.base(&Offset::new(0.0, 0.0, turn, pitch));
        let shoulder = transform_point(&robot.world_from_arm(&base), robot.arm.shoulder());
        let shift = self
            .start
            .world_from_front()
            .inverse_transform_vector(&(wrist - shoulder));
        Offset::new(shift.x, shift.y, turn, pitch)
    }

    /// A grid of travels and pitches, with the ends of every permitted interval of the travel line.
    fn line_samples(&self) -> Vec<Offset> {
        let [min, max] = self.task.robot.panel.pitch;
        let steps = ((max - min) / SPACING).ceil().max(1.0);
        let pitch = |step| (min + (max - min) * f64::from(step) / steps).min(max);
        let pitches: Vec<f64> = (0..=steps as u32).map(pitch).collect();
        let aligned_with_wrist = || {
            pitches
                .iter()
                .map(|&pitch| self.aligned_with_wrist(0.0, pitch)[0])
        };
        let reach = self.task.robot.arm.wrist_range()[1];
        let first = aligned_with_wrist().fold(f64::INFINITY, f64::min) - reach;
        let length = aligned_with_wrist().fold(first, f64::max) + reach - first;
        let step = SPACING / CHECKS_PER_SPACING as f64;
        let at = |index: usize, pitch| Offset::new(first + index as f64 * step, 0.0, 0.0, pitch);
        let permitted: Vec<bool> = (0..(length / step) as usize)
            .map(|index| self.permits(&at(index, 0.0)))
            .collect();
        let neighbourhoods = permitted.windows(3).zip(1..);
        let travels = neighbourhoods.filter(|(near, index)| {
            near[1] && (index % CHECKS_PER_SPACING == 0 || !near[0] || !near[2])
        });
        let grid =
            travels.flat_map(|(_, index)| pitches.iter().map(move |&pitch| at(index, pitch)));
        let here = Offset::new(0.0, 0.0, 0.0, self.start.pitch);
        grid.chain(self.permits(&here).then_some(here)).collect()
    }

    /// Seeded random base poses around the first target. Half are parallel or perpendicular to the
    /// travel line, as the edges of regions often are.
    fn planar_samples(&self) -> Vec<Offset> {
        let ([min, max], reach) = (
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
            let shift = Offset::new(2.0 * along - 1.0, 2.0 * across - 1.0, 0.0, 0.0) * reach;
            self.aligned_with_wrist(quarters * FRAC_PI_2, min + (max - min) * pitch) + shift
        };
        (0..MAX_DRAWS)
            .map(draw)
            .filter(|offset| self.permits(offset))
            .take(MAX_SCORED)
            .collect()
    }

    /// A pattern search along the coordinates in `free`, with steps that halve from the first of
    /// `steps` to the last. It polls random directions too, to follow ridges and boundaries.
    fn pattern_search(
        &self,
        mut current: Scored,
        free: &[usize],
        [mut step, last]: [f64; 2],
    ) -> Scored {
        let [min, max] = self.task.robot.panel.pitch;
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
            let before = current.merit;
            for stride in directions
                .iter()
                .flat_map(|direction| [direction * step, direction * -step])
            {
                loop {
                    let mut offset = current.offset + stride;
                    offset[3] = offset[3].clamp(min, max);
                    match self
                        .permits(&offset)
                        .then(|| self.score(offset, current.merit))
                    {
                        Some(Some(better)) => current = better,
                        _ => break,
                    }
                }
            }
            if current.merit - before < 0.02 * step {
                step *= 0.5;
            }
        }
        current
    }

    fn best_of(&self, samples: Vec<Offset>, free: &[usize], step: f64) -> Option<Scored> {
        let (mut scored, mut best) = (Vec::new(), f64::NEG_INFINITY);
        // A sparse pass comes first, so that the best merit rises early and prunes later samples.
        let passes = (0..7).flat_map(|pass| samples.iter().skip(pass).step_by(7));
        for &offset in passes {
            if let Some(sample) = self.score(offset, best - REFINEMENT_MARGIN) {
                best = best.max(sample.merit);
                scored.push(sample);
            }
        }
        scored.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        let mut starts: Vec<Scored> = Vec::new();
        for sample in scored
            .into_iter()
            .filter(|sample| sample.merit > best - REFINEMENT_MARGIN)
        {
            let apart = |other: &Scored| (other.offset - sample.offset).norm() > MIN_START_DISTANCE;
            if starts.len() < MAX_STARTS && starts.iter().all(apart) {
                starts.push(sample);
            }
        }
        let maxima = starts
            .into_iter()
            .map(|start| self.pattern_search(start, free, [step, 3e-3]));
        let current = maxima.max_by(|a, b| a.merit.total_cmp(&b.merit))?;
        Some(self.pattern_search(current, free, [3e-3, 1e-4]))
    }

    /// The base pose with the highest merit, feasible or not. `None` if no pose is permitted.
    fn run(&self) -> Option<BasePose> {
        let mut best = self.best_of(self.line_samples(), &[0, 3], 0.5 * SPACING);
        if self.task.request.method == Method::Planar {
            let mut samples = self.planar_samples();
            samples.extend(best.map(|sample| sample.offset));
            best = self.best_of(samples, &[0, 1, 2, 3], 4.0 * SPACING);
        }
        best.map(|sample| self.base(&sample.offset))
    }
}

fn attempt(task: Task<'_>, checks_footprint: bool) -> Option<Result<Placement, Infeasible>> {
    Search::new(task, checks_footprint)
        .run()
        .map(|base| task.placement(base))
}

/// Places the base or, failing that, finds the first target that cannot be reached together with
/// those before it.
pub(super) fn place(task: &Task<'_>) -> Result<Placement, Infeasible> {
    let only = |targets| Task { targets, ..*task };
    let try_place = |targets: &[Isometry3<f64>]| attempt(Task { targets, ..*task }, true)?.ok();
    if let Some(placement) = try_place(task.targets) {
        return Ok(placement);
    }
    let earlier: Vec<usize> = (0..task.targets.len() - 1).collect();
    let target = earlier.partition_point(|&last| try_place(&task.targets[..=last]).is_some());
    let alone = &task.targets[target..=target];
    if target > 0 && try_place(alone).is_some() {
        return Err(Infeasible {
            target,
            reason: Reason::Conflict,
        });
    }
    // A search without the footprint constraints shows whether they or something else is the cause.
    match attempt(only(alone), false) {
        Some(Err(Infeasible { reason, .. })) => Err(Infeasible { target, reason }),
        Some(Ok(placement)) if task.targets.len() == 1 => Ok(placement),
        _ => Err(Infeasible {
            target,
            reason: Reason::Conflict,
        }),
    }
}
