//! How well one stop serves the targets. Every method is judged here.

use nalgebra::Isometry3;

use super::{Infeasible, Placement, Reach, Reason, Request};
use crate::arm::Links;
use crate::clearance::Surroundings;
use crate::ik::Circle;
use crate::stability::Support;
use crate::swivel::{Candidate, Hurdle};
use crate::{Agriq, BasePose, Scene};

/// A request, for all of its targets or for some.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub robot: &'a Agriq,
    pub scene: &'a Scene,
    pub request: &'a Request,
    pub targets: &'a [Isometry3<f64>],
}

/// The base, standing at one pose.
struct Stop<'a> {
    task: Task<'a>,
    surroundings: Surroundings<'a>,
    support: Support<'a>,
}

impl<'a> Stop<'a> {
    fn new(task: Task<'a>, base: &BasePose) -> Self {
        Self {
            task,
            surroundings: Surroundings::new(task.robot, task.scene, base),
            support: Support::new(task.robot, task.scene.slope, base),
        }
    }

    fn circle(&self, target: &Isometry3<f64>) -> Result<Circle<'a>, f64> {
        let arm_from_tool = self.surroundings.world_from_arm.inv_mul(target);
        Circle::new(&self.task.robot.arm, &arm_from_tool).map(Circle::off_singularities)
    }

    /// The merit of a posture that the scene rules out, and the reason.
    fn veto(&self, links: &Links) -> Option<(f64, Reason)> {
        let Scene {
            min_clearance,
            min_tip_over_margin,
            ..
        } = *self.task.scene;
        let clearance = self.surroundings.clearance(links, min_clearance);
        if clearance.distance < min_clearance {
            let merit = Hurdle::Clearance.merit(min_clearance - clearance.distance);
            return Some((merit, Reason::Collision(clearance)));
        }
        let margin = self.support.margin(links, self.task.request.payload);
        (margin < min_tip_over_margin).then(|| {
            (
                Hurdle::TipOver.merit(min_tip_over_margin - margin),
                Reason::TipOver(margin),
            )
        })
    }

    fn search(&self, circle: &Circle<'_>, floor: f64) -> Option<Candidate> {
        circle.search(self.task.request.form, floor, |links| {
            self.veto(links).map(|veto| veto.0)
        })
    }

    fn reach(&self, target: &Isometry3<f64>) -> Result<Reach, Reason> {
        let circle = self.circle(target).map_err(Reason::OutOfReach)?;
        let best = self
            .search(&circle, Hurdle::Limits.merit(0.0))
            .ok_or(Reason::JointLimits)?;
        let links = circle.links(best.side, best.swivel);
        match self.veto(&links).filter(|_| best.merit < 0.0) {
            Some((_, reason)) => Err(reason),
            None => Ok(Reach {
                q: circle.arm.joints(&links).0,
                swivel: best.swivel,
                manipulability: best.merit,
                clearance: self.surroundings.clearance(&links, f64::INFINITY).distance,
                tip_over_margin: self.support.margin(&links, self.task.request.payload),
            }),
        }
    }
}

impl Task<'_> {
    /// The base where it starts, but straight, and with its pitch within the range.
    pub fn straightened(&self) -> BasePose {
        let (from, [least, most]) = (self.request.from, self.robot.panel.pitch);
        BasePose {
            articulation: 0.0,
            pitch: from.pitch.clamp(least, most),
            ..from
        }
    }

    /// The merit of the worst target from a stop, if that is over `floor`.
    pub fn merit(&self, base: &BasePose, floor: f64) -> Option<f64> {
        let stop = Stop::new(*self, base);
        self.targets
            .iter()
            .try_fold(f64::INFINITY, |worst, target| {
                let merit = match stop.circle(target) {
                    Ok(circle) => stop.search(&circle, floor)?.merit,
                    Err(by) => Hurdle::Reach.merit(by.abs()),
                };
                (merit > floor).then_some(worst.min(merit))
            })
    }

    /// The best posture for each target from a stop.
    pub fn placement(&self, base: BasePose) -> Result<Placement, Infeasible> {
        let stop = Stop::new(*self, &base);
        let reach = |(target, pose)| {
            stop.reach(pose)
                .map_err(|reason| Infeasible { target, reason })
        };
        let reaches = self
            .targets
            .iter()
            .enumerate()
            .map(reach)
            .collect::<Result<_, _>>()?;
        if let Some(trespass) = self.robot.trespass(self.scene, &base) {
            return Err(Infeasible {
                target: 0,
                reason: Reason::Trespass(trespass),
            });
        }
        let from = self.request.from;
        let (sin, cos) = libm::sincos(from.heading);
        let travel = (base.x - from.x) * cos + (base.y - from.y) * sin;
        Ok(Placement {
            travel,
            base,
            reaches,
        })
    }
}
