//! The geometry of a screw and its nut, and the quantities derived from it.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::hertz::unit_approach;
use twinstep_sim::Bound;

/// A ball screw with one nut, which does not turn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScrewSpec {
    /// The distance from the axis to the centres of the balls, in m.
    pub pitch_radius: f64,
    /// The nut's travel in one turn, in m.
    pub lead: f64,
    /// The ball diameter, in m.
    pub ball_diameter: f64,
    /// The radius of a groove divided by the diameter of a ball.
    pub conformity: f64,
    /// The angle from the radial direction to the line through a ball's two contacts, in rad.
    pub contact_angle: f64,
    /// The number of turns of the track on which the balls carry load.
    pub loaded_turns: f64,
    /// The distance over which a ball takes up its load, or sheds it, in ball spacings.
    pub entry_length: f64,
    /// Young's modulus of balls, screw and nut, in Pa.
    pub youngs_modulus: f64,
    /// Poisson's ratio of balls, screw and nut.
    pub poisson_ratio: f64,
    /// The inertia of the shaft about its axis, in kg·m².
    pub inertia: f64,
    /// The axial load that dents the tracks, in N. External loads are clamped to it.
    pub static_rating: f64,
    /// The total axial play between the two flanks, in m. A preload takes it up.
    pub backlash: f64,
    /// The axial force with which oversize balls press on both flanks, in N.
    pub preload: f64,
    /// The damping of the contacts divided by their stiffness, in s.
    pub damping_time: f64,
    /// The damping of the lubricant between nut and screw, in N·s/m. It acts within the gap too.
    pub gap_damping: f64,
    /// The nut's positions between which it meets the screw's spalls, if there are any, in m.
    /// `None` is the whole stroke.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spalled_span: Option<[f64; 2]>,
}

impl ScrewSpec {
    /// The nut's travel for each radian of the screw, in m.
    pub fn travel_per_radian(&self) -> f64 {
        self.lead / TAU
    }

    /// The tangent of the helix angle.
    fn slope(&self) -> f64 {
        self.travel_per_radian() / self.pitch_radius
    }

    /// The angle about the axis from one ball to the next, which it touches, in rad.
    pub fn ball_spacing(&self) -> f64 {
        let (distance, slope) = (self.ball_diameter / self.pitch_radius, self.slope());
        // The straight line between two centres is nearly proportional to their angle.
        (0..40).fold(distance, |angle, _| {
            angle * distance / libm::hypot(2.0 * libm::sin(0.5 * angle), angle * slope)
        })
    }

    /// How many balls carry load, on average.
    pub fn loaded_balls(&self) -> f64 {
        self.loaded_turns * TAU / self.ball_spacing()
    }

    /// The balls' turns about the axis in one turn of the screw, as they roll on both tracks.
    pub fn orbit_ratio(&self) -> f64 {
        let offset = 0.5 * self.ball_diameter * libm::cos(self.contact_angle);
        0.5 * (1.0 - offset / self.pitch_radius)
    }

    /// How many balls pass a point of the nut, and a point of the screw, in one turn.
    pub fn passes_per_turn(&self) -> [f64; 2] {
        let orbit = self.orbit_ratio();
        [orbit, 1.0 - orbit].map(|turns| turns * TAU / self.ball_spacing())
    }

    /// The fraction of a ball's load that acts along the axis.
    pub(super) fn axial_fraction(&self) -> f64 {
        libm::sin(self.contact_angle) / libm::hypot(1.0, self.slope())
    }

    /// The torque of friction, in N·m for each newton of axial load and unit of its coefficient.
    pub(super) fn friction_arm(&self) -> f64 {
        self.pitch_radius * (1.0 + self.slope() * self.slope())
    }

    /// One ball's axial force divided by its axial compression to the power 1.5, in N/m^1.5.
    pub(super) fn ball_stiffness(&self) -> f64 {
        let ball = 2.0 / self.ball_diameter;
        let across = ball - 1.0 / (self.conformity * self.ball_diameter);
        // From a ball's centre to the axis, along the line of its contacts.
        let reach = self.pitch_radius / libm::cos(self.contact_angle);
        let tracks = [1.0 / (reach - 1.0 / ball), -1.0 / (reach + 1.0 / ball)];
        let modulus = self.youngs_modulus / (1.0 - self.poisson_ratio * self.poisson_ratio);
        let [screw, nut] = tracks.map(|track| unit_approach([ball + track, across], modulus));
        let fraction = self.axial_fraction();
        fraction * libm::pow(fraction / (screw + nut), 1.5)
    }

    #[rustfmt::skip]
    pub(super) fn bounds(&self) -> Vec<Bound<'static>> {
        let radius = self.pitch_radius;
        let mut bounds = vec![
            ("screw.pitch_radius", radius, 1e-3, 0.2, "m"),
            ("screw.ball_diameter", self.ball_diameter, radius / 50.0, radius, "m"),
            // Two turns of the track cannot overlap.
            ("screw.lead", self.lead, self.ball_diameter, 8.0 * radius, "m"),
            ("screw.conformity", self.conformity, 0.501, 2.0, ""),
            ("screw.contact_angle", self.contact_angle, 0.2, 1.4, "rad"),
            ("screw.loaded_turns", self.loaded_turns, 0.75, 40.0, ""),
            ("screw.entry_length", self.entry_length, 0.2, 1.0, "ball spacings"),
            ("screw.youngs_modulus", self.youngs_modulus, 1e9, 1e12, "Pa"),
            ("screw.poisson_ratio", self.poisson_ratio, 0.0, 0.5, ""),
            ("screw.inertia", self.inertia, 0.0, 100.0, "kg·m²"),
            ("screw.static_rating", self.static_rating, 10.0, 1e7, "N"),
            ("screw.backlash", self.backlash, 0.0, 0.002, "m"),
            ("screw.preload", self.preload, 0.0, self.static_rating, "N"),
            ("screw.damping_time", self.damping_time, 0.0, 1e-3, "s"),
            ("screw.gap_damping", self.gap_damping, 0.0, 1e6, "N·s/m"),
        ];
        if let Some([from, to]) = self.spalled_span {
            bounds.push(("screw.spalled_span.0", from, 0.0, 100.0, "m"));
            bounds.push(("screw.spalled_span.1", to, from, 100.0, "m"));
        }
        bounds
    }
}
