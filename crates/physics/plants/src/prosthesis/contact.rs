//! Contact models: the foot on the plate, and an axis on its end stop.

use super::faults::Health;
use super::linkage::dot;
use super::{ContactSpec, Linkage, PerAxis};

/// A one-sided spring-damper, compressed by `depth` at `speed`. The damping force is limited to the
/// spring force, so the total is continuous at impact and never pulls. Returns the total force and
/// the dissipated power.
pub(super) fn spring_damper(stiffness: f64, damping: f64, depth: f64, speed: f64) -> (f64, f64) {
    let spring = stiffness * depth.max(0.0);
    let drag = (damping * speed).min(spring).max(-spring);
    (spring + drag, drag * speed)
}

/// The foot-plate contact at one instant.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contact {
    /// The unloaded sole's position, ahead of the plate's centre and above its surface, in m.
    pub place: [f64; 2],
    /// The ground reaction force, forwards and upwards, in N.
    pub force: [f64; 2],
    /// Where on the plate the sole sticks, in m.
    pub anchor: f64,
    /// How far the sole has slid under load to get there, in m.
    pub slip: f64,
    /// The energy lost to that slip, in J.
    pub slip_loss: f64,
    /// The power lost to damping, in W.
    pub damping_loss: f64,
    /// The energy in the foot's springs, in J.
    pub strain_energy: f64,
}

impl Contact {
    /// Stick-slip friction: the foot is a shear spring attached to `anchor`, which moves only when
    /// the sole slips. So the foot does not creep under a force inside the friction cone.
    pub fn new(
        (spec, health): (&ContactSpec, &Health),
        linkage: &Linkage,
        velocity: &PerAxis,
        anchor: f64,
    ) -> Self {
        let [ahead, height] = linkage.foot();
        let height = height + health.worn_sole - health.debris;
        let [sliding, rising] = linkage.jacobian().map(|row| dot(&row, velocity));
        let left = 1.0 - health.soft_foot;
        let (stiffness, shear_stiffness) = (left * spec.stiffness, left * spec.shear_stiffness);
        let (normal, normal_loss) = spring_damper(stiffness, spec.damping, -height, -rising);

        let grip = (1.0 - health.slippery_plate) * spec.friction * normal;
        let (stretch, max) = (ahead - anchor, grip / shear_stiffness);
        let shear = stretch.min(max).max(-max);
        let spring = shear_stiffness * shear;
        let resistance = (spring + spec.damping * sliding).min(grip).max(-grip);
        let slip = if normal > 0.0 { stretch - shear } else { 0.0 };
        let depth = height.min(0.0);
        Self {
            place: [ahead, height],
            force: [0.0 - resistance, normal],
            anchor: if shear == stretch {
                anchor
            } else {
                ahead - shear
            },
            slip: slip.abs(),
            slip_loss: grip * slip.abs(),
            damping_loss: normal_loss + (resistance - spring) * sliding,
            strain_energy: 0.5 * (stiffness * depth * depth + spring * shear),
        }
    }
}
