//! What can go wrong in a ball screw.

use twinstep_drives::screw::ScrewCondition;
use twinstep_sim::FaultSite;

use crate::fault::site;

/// The name, the unit, the description and the symptom; the most severity; and where that goes.
type Kind = ([&'static str; 4], f64, fn(&mut ScrewCondition) -> &mut f64);

#[rustfmt::skip]
const KINDS: [Kind; 6] = [
    ([
        "screw_wear", "m",
        "the axial play that is worn from the balls and their tracks",
        "preload and stiffness go first, then backlash grows; more friction",
    ], 0.0005, |condition| &mut condition.wear),
    ([
        "lubricant_loss", "",
        "the share of the screw's lubricant that is lost",
        "friction that grows with the load: more current, lower efficiency and a warm housing",
    ], 1.0, |condition| &mut condition.lubricant_loss),
    ([
        "screw_spalling", "m",
        "the length of the spalls on the screw's track",
        "vibration at the rate at which balls pass a point of the screw, above the ball-pass frequency",
    ], 0.002, |condition| &mut condition.screw_spall),
    ([
        "nut_spalling", "m",
        "the length of a spall on the nut's track",
        "more vibration at the ball-pass frequency, and far more at its multiples",
    ], 0.002, |condition| &mut condition.nut_spall),
    ([
        "return_channel_deformation", "N",
        "the force that it takes to push a ball through a dent in the return channel",
        "friction in pulses at the ball-pass frequency, and much lower efficiency; then a jam",
    ], 10000.0, |condition| &mut condition.channel_force),
    ([
        "jam", "N·m",
        "the torque that it takes to turn the screw",
        "more current; then following error, and the brake goes on",
    ], 1000.0, |condition| &mut condition.jam_torque),
];

pub(super) fn declare(plant: &str) -> Vec<FaultSite> {
    let sites = KINDS.map(|(texts, most, _)| site(plant.to_owned(), [0.0, most], texts));
    sites.into()
}

pub(super) fn set(condition: &mut ScrewCondition, site: usize, severity: f64) {
    if let Some((.., field)) = KINDS.get(site) {
        *field(condition) = severity;
    }
}
