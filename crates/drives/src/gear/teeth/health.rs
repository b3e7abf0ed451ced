//! What each tooth and each link is like, with its flaws and the faults that act on it.

use std::f64::consts::TAU;

use super::lanes::{Lanes, WIDTH};
use super::spec::{Flaw, TeethSpec};
use crate::{Condition, GearSpec};

/// A block of teeth. Lanes past the last tooth have no stiffness.
#[derive(Clone, Copy, Debug, Default)]
pub struct Teeth {
    /// In N/m.
    pub stiffness: Lanes,
    /// Added to the room on the leading and on the trailing flank, in m.
    pub gap: [Lanes; 2],
    /// The coefficient of friction on both flanks.
    pub friction: Lanes,
    /// Of the link to the next tooth, in m/N.
    pub link_compliance: Lanes,
}

/// The gear as it is in one [`Condition`]. Every fault of the tooth model enters here.
#[derive(Clone, Debug)]
pub struct Health {
    pub condition: Condition,
    pub teeth: Vec<Teeth>,
    /// Between the rim and the gear's mounting, in rad/(N·m).
    pub cup_compliance: f64,
}

/// The gear as it was made.
#[derive(Clone, Debug)]
pub struct AsMade {
    health: Health,
    fault_tooth: u32,
    pitch_radius: f64,
    /// The catalogue's middle slope, by which a loss of the whole gear's stiffness is reckoned.
    stiffness: f64,
}

impl Health {
    fn add_flaw(&mut self, flaw: &Flaw) {
        let tooth = flaw.tooth as usize;
        let (teeth, lane) = (&mut self.teeth[tooth / WIDTH], tooth % WIDTH);
        teeth.stiffness.0[lane] *= 1.0 - flaw.stiffness_loss;
        teeth.link_compliance.0[lane] /= 1.0 - flaw.link_stiffness_loss;
        teeth.friction.0[lane] *= 1.0 + flaw.friction_rise;
        for gap in &mut teeth.gap {
            gap.0[lane] += flaw.gap;
        }
    }
}

impl AsMade {
    pub fn new(gear: &GearSpec, spec: &TeethSpec) -> Self {
        let count = gear.flexspline_teeth as usize;
        let play = 0.5 * gear.backlash * spec.pitch_radius;
        let error = |tooth| spec.pitch_error * libm::sin(2.0 * TAU * tooth as f64 / count as f64);
        let block = |block| {
            let all = |value: f64| Lanes::of_block(block, count, |_| value);
            let error = Lanes::of_block(block, count, error);
            Teeth {
                stiffness: all(spec.tooth_stiffness),
                gap: [all(play) - error, all(play) + error],
                friction: all(spec.friction),
                link_compliance: all(1.0 / spec.link_stiffness),
            }
        };
        let mut health = Health {
            condition: Condition::default(),
            teeth: (0..count.div_ceil(WIDTH)).map(block).collect(),
            cup_compliance: 1.0 / spec.cup_stiffness,
        };
        spec.flaws.iter().for_each(|flaw| health.add_flaw(flaw));
        Self {
            health,
            fault_tooth: spec.fault_tooth,
            pitch_radius: spec.pitch_radius,
            stiffness: gear.stiffness[1],
        }
    }

    pub fn health(&self) -> &Health {
        &self.health
    }

    /// Brings `health` into `condition`.
    pub fn wear(&self, health: &mut Health, condition: &Condition) {
        if health.condition == *condition {
            return;
        }
        health.condition = *condition;
        let worn_away = 0.5 * condition.extra_backlash * self.pitch_radius;
        for (teeth, made) in health.teeth.iter_mut().zip(&self.health.teeth) {
            *teeth = Teeth {
                gap: made.gap.map(|gap| gap + worn_away),
                friction: made.friction * (1.0 + condition.friction_rise),
                ..*made
            };
        }
        health.add_flaw(&Flaw {
            tooth: self.fault_tooth,
            stiffness_loss: condition.tooth_stiffness_loss,
            ..Flaw::default()
        });
        let loss = condition.stiffness_loss;
        health.cup_compliance = self.health.cup_compliance + loss / ((1.0 - loss) * self.stiffness);
    }
}
