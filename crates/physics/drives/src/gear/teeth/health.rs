//! The properties of each tooth and link, including flaws and faults.

use std::f64::consts::TAU;

use twinstep_lanes::{Block, Real};

use super::spec::{Flaw, TeethSpec};
use crate::gear::Damage;
use crate::{Condition, GearSpec};

// The magnitudes of faults at severity 1, all assumed.
/// A tooth wears by up to this fraction more or less than the mean.
const UNEVEN_WEAR: f64 = 0.1;
/// The fraction of its link's stiffness that is lost when a tooth's root cracks through.
const ROOT_CRACK_LINK_LOSS: f64 = 0.9;
/// The fraction of a tooth's stiffness that is lost with its tip.
const TIP_CRACK_LOSS: f64 = 0.3;
/// The rise in the friction of the worst pitted tooth.
const PITTED_FRICTION: f64 = 1.0;
/// A link with less than this fraction of its stiffness is as slack as one with none.
const SLACK_LINK: f64 = 1e-3;

/// A block of teeth. Lanes past the last tooth have no stiffness.
#[derive(Clone, Copy, Debug, Default)]
pub struct Teeth {
    /// The stiffness, in N/m.
    pub stiffness: Block,
    /// The extra clearance on the leading and on the trailing flank, in m.
    pub gap: [Block; 2],
    /// The coefficient of friction on both flanks.
    pub friction: Block,
    /// The compliance of the link to the next tooth, in m/N.
    pub link_compliance: Block,
}

/// The distribution of faults over a block of teeth. It is part of the gear, and so the same for
/// every seed.
#[derive(Clone, Copy, Debug)]
pub struct Scatter {
    /// Each tooth's wear relative to the mean.
    wear: Block,
    /// How deep its pit is, from 0 to 1.
    pub pit_size: Block,
    /// How far in the tooth is when it meets that pit, from 0 to 1.
    pub pit_place: Block,
}

impl Scatter {
    fn new(block: usize, count: usize) -> Self {
        // A quadratic Weyl sequence: the fractional parts of n² times an irrational are uniform and
        // look random.
        let draw = |root: f64| {
            Block::padded(block, count, |tooth| {
                let multiple = ((tooth + 1) * (tooth + 1)) as f64 * root.sqrt();
                multiple - libm::floor(multiple)
            })
        };
        Self {
            wear: draw(2.0) * (2.0 * UNEVEN_WEAR) + (1.0 - UNEVEN_WEAR),
            pit_size: draw(3.0),
            pit_place: draw(5.0),
        }
    }
}

/// The gear as it is in one [`Condition`].
#[derive(Clone, Debug)]
pub struct Health {
    condition: Condition,
    pub teeth: Vec<Teeth>,
    /// The compliance between the rim and the gear's mounting, in rad/(N·m).
    pub cup_compliance: f64,
    pub damage: Damage,
}

/// The gear as manufactured.
#[derive(Clone, Debug)]
pub struct AsBuilt {
    health: Health,
    pub scatter: Vec<Scatter>,
    fault_tooth: u32,
    pitch_radius: f64,
    /// The catalogue's middle slope, the reference for a loss of the whole gear's stiffness.
    stiffness: f64,
}

impl Health {
    fn add_flaw(&mut self, flaw: &Flaw) {
        let tooth = flaw.tooth as usize;
        let (teeth, lane) = (&mut self.teeth[tooth / Block::LANES], tooth % Block::LANES);
        teeth.stiffness.values_mut()[lane] *= 1.0 - flaw.stiffness_loss;
        teeth.link_compliance.values_mut()[lane] /= 1.0 - flaw.link_stiffness_loss;
        teeth.friction.values_mut()[lane] *= 1.0 + flaw.friction_rise;
        for gap in &mut teeth.gap {
            gap.values_mut()[lane] += flaw.gap;
        }
    }
}

impl AsBuilt {
    pub fn new(gear: &GearSpec, spec: &TeethSpec) -> Self {
        let count = gear.flexspline_teeth as usize;
        let play = 0.5 * gear.backlash * spec.pitch_radius;
        let error = |tooth| spec.pitch_error * libm::sin(2.0 * TAU * tooth as f64 / count as f64);
        let block = |block| {
            let all = |value: f64| Block::padded(block, count, |_| value);
            let error = Block::padded(block, count, error);
            Teeth {
                stiffness: all(spec.tooth_stiffness),
                gap: [all(play) - error, all(play) + error],
                friction: all(spec.friction),
                link_compliance: all(1.0 / spec.link_stiffness),
            }
        };
        let mut health = Health {
            condition: Condition::default(),
            teeth: (0..count.div_ceil(Block::LANES)).map(block).collect(),
            cup_compliance: 1.0 / spec.cup_stiffness,
            damage: Damage::default(),
        };
        spec.flaws.iter().for_each(|flaw| health.add_flaw(flaw));
        Self {
            health,
            scatter: (0..count.div_ceil(Block::LANES))
                .map(|block| Scatter::new(block, count))
                .collect(),
            fault_tooth: spec.fault_tooth,
            pitch_radius: spec.pitch_radius,
            stiffness: gear.stiffness[1],
        }
    }

    pub fn health(&self) -> &Health {
        &self.health
    }

    /// The compliance that a [`Damage`]'s softening adds, in rad/(N·m).
    pub fn compliance(&self, softening: f64) -> f64 {
        softening / self.stiffness
    }

    /// Updates `health` for `condition`, with the `damage` of this step.
    pub fn wear(&self, health: &mut Health, condition: &Condition, damage: &Damage) {
        health.cup_compliance = self.health.cup_compliance + self.compliance(damage.softening);
        health.damage = *damage;
        if health.condition == *condition {
            return;
        }
        health.condition = *condition;
        let worn_away = 0.5 * condition.extra_backlash * self.pitch_radius;
        let made = self.health.teeth.iter().zip(&self.scatter);
        for (teeth, (made, scatter)) in health.teeth.iter_mut().zip(made) {
            let roughness = scatter.pit_size * (PITTED_FRICTION * condition.pitting) + 1.0;
            *teeth = Teeth {
                gap: made.gap.map(|gap| gap + scatter.wear * worn_away),
                friction: made.friction * roughness * (1.0 + condition.friction_rise),
                ..*made
            };
        }
        let tooth = (1.0 - condition.root_crack) * (1.0 - TIP_CRACK_LOSS * condition.tip_crack);
        // What is left of the rim bends, so its stiffness is proportional to the cube of its
        // thickness.
        let rim = 1.0 - condition.rim_crack;
        let link = (1.0 - ROOT_CRACK_LINK_LOSS * condition.root_crack) * rim * rim * rim;
        health.add_flaw(&Flaw {
            tooth: self.fault_tooth,
            stiffness_loss: 1.0 - tooth,
            link_stiffness_loss: 1.0 - link.max(SLACK_LINK),
            ..Flaw::default()
        });
    }
}
