//! The foot on the plate, and an axis on its buffer.

use super::faults::Health;
use super::linkage::dot;
use super::{ContactSpec, Linkage, PerAxis};

/// A spring that is pressed in by `depth`, at `speed`. Its damping sets in with its force, so that
/// it neither strikes nor pulls. Gives the whole force, and the power that is lost.
pub(super) fn cushion(stiffness: f64, damping: f64, depth: f64, speed: f64) -> (f64, f64) {
    let spring = stiffness * depth.max(0.0);
    let drag = (damping * speed).min(spring).max(-spring);
    (spring + drag, drag * speed)
}

/// The foot against the plate at one instant.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contact {
    /// Of the unloaded sole, ahead of the plate's centre and above its face, in m.
    pub place: [f64; 2],
    /// On the foot, forwards and upwards, in N.
    pub force: [f64; 2],
    /// Where on the plate the sole sticks, in m.
    pub anchor: f64,
    /// How far the sole has slid under load to get there, in m.
    pub slip: f64,
    /// What that took, in J.
    pub slip_loss: f64,
    /// Lost to damping, in W.
    pub damping_loss: f64,
    /// In the foot's springs, in J.
    pub strain_energy: f64,
}

impl Contact {
    /// The foot is a shear spring from its `anchor`, which moves only when friction gives way. So
    /// under any force within the cone it stays where it is for good.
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
        let (normal, normal_loss) = cushion(stiffness, spec.damping, -height, -rising);

        let grip = (1.0 - health.slippery_plate) * spec.friction * normal;
        let (stretch, most) = (ahead - anchor, grip / shear_stiffness);
        let shear = stretch.min(most).max(-most);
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
