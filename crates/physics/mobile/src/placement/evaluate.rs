//! Evaluates one base pose against the targets. Every placement method uses this.

use nalgebra::Isometry3;

use super::{Infeasible, Placement, Reach, Reason, Request};
use crate::arm::Links;
use crate::clearance::Surroundings;
use crate::ik::SwivelCircle;
use crate::stability::SupportPolygon;
use crate::swivel::{Candidate, Violation};
use crate::{Agriq, BasePose, Scene};

/// A request, for all of its targets or for some.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub robot: &'a Agriq,
    pub scene: &'a Scene,
    pub request: &'a Request,
    pub targets: &'a [Isometry3<f64>],
    /// The preferred distance from the joint limits, in rad.
    pub limit_reserve: f64,
}

/// The obstacles and the support polygon at one base pose.
struct Evaluator<'a> {
    task: Task<'a>,
    surroundings: Surroundings<'a>,
    support: SupportPolygon<'a>,
}

impl<'a> Evaluator<'a> {
    fn new(task: Task<'a>, base: &BasePose) -> Self {
        Self {
            task,
            surroundings: Surroundings::new(task.robot, task.scene, base),
            support: SupportPolygon::new(task.robot, task.scene.slope, base),
        }
    }

    fn circle(&self, target: &Isometry3<f64>) -> Result<SwivelCircle<'a>, f64> {
        let arm_from_tool = self.surroundings.world_from_arm.inv_mul(target);
        SwivelCircle::new(&self.task.robot.arm, &arm_from_tool)
            .map(SwivelCircle::avoiding_singularities)
    }

    /// The merit of a posture that violates the scene's clearance or tip-over margin, and the
    /// reason.
    fn penalty(&self, links: &Links) -> Option<(f64, Reason)> {
        let Scene {
            min_clearance,
            min_tip_over_margin,
            ..
        } = *self.task.scene;
        let clearance = self.surroundings.clearance(links, min_clearance);
        if clearance.distance < min_clearance {
            let merit = Violation::Clearance.merit(min_clearance - clearance.distance);
            return Some((merit, Reason::Collision(clearance)));
        }
        let margin = self.support.margin(links, self.task.request.payload);
        (margin < min_tip_over_margin).then(|| {
            (
                Violation::TipOver.merit(min_tip_over_margin - margin),
                Reason::TipOver(margin),
            )
        })
    }

    fn search(&self, circle: &SwivelCircle<'_>, floor: f64) -> Option<Candidate> {
        let (form, reserve) = (self.task.request.form, self.task.limit_reserve);
        circle.search(form, reserve, floor, |links| {
            self.penalty(links).map(|(merit, _)| merit)
        })
    }

    fn reach(&self, target: &Isometry3<f64>) -> Result<Reach, Reason> {
        let circle = self.circle(target).map_err(Reason::OutOfReach)?;
        let best = self
            .search(&circle, Violation::Limits.merit(0.0))
            .ok_or(Reason::JointLimits)?;
        let links = circle.links(best.side, best.swivel);
        match self.penalty(&links).filter(|_| !best.is_feasible()) {
            Some((_, reason)) => Err(reason),
            None => Ok(Reach {
                q: circle.arm.joints(&links).0,
                swivel: best.swivel,
                manipulability: best.manipulability(circle.arm, &links, self.task.request.form),
                clearance: self.surroundings.clearance(&links, f64::INFINITY).distance,
                tip_over_margin: self.support.margin(&links, self.task.request.payload),
            }),
        }
    }
}

impl Task<'_> {
    /// The start pose with zero articulation, and with its pitch clamped to the limits.
    pub fn straightened(&self) -> BasePose {
        let (from, [min, max]) = (self.request.from, self.robot.panel.pitch);
        BasePose {
            articulation: 0.0,
            pitch: from.pitch.clamp(min, max),
            ..from
        }
    }

    /// The merit of the worst target from a base pose, if that exceeds `floor`.
    pub fn merit(&self, base: &BasePose, floor: f64) -> Option<f64> {
        let evaluator = Evaluator::new(*self, base);
        self.targets
            .iter()
            .try_fold(f64::INFINITY, |worst, target| {
                let merit = match evaluator.circle(target) {
                    Ok(circle) => evaluator.search(&circle, floor)?.merit,
                    Err(by) => Violation::Reach.merit(by.abs()),
                };
                (merit > floor).then_some(worst.min(merit))
            })
    }

    /// The best posture for each target from a base pose.
    pub fn placement(&self, base: BasePose) -> Result<Placement, Infeasible> {
        let evaluator = Evaluator::new(*self, &base);
        let reach = |(target, pose)| {
            evaluator
                .reach(pose)
                .map_err(|reason| Infeasible { target, reason })
        };
        let reaches = self
            .targets
            .iter()
            .enumerate()
            .map(reach)
            .collect::<Result<_, _>>()?;
        if let Some(violation) = self.robot.footprint_violation(self.scene, &base) {
            return Err(Infeasible {
                target: 0,
                reason: Reason::Trespass(violation),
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
