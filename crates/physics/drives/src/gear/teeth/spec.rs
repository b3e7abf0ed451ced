//! The dimensions of a harmonic drive's teeth, rim and bearing.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use crate::{GearSpec, OutOfRange};
use twinstep_sim::Bound;

/// The reduced ring assumes that the rim's stretch is small compared with the teeth's deflection.
const MIN_LINK_RATIO: f64 = 500.0;

/// The parameters of the tooth-level model. Lengths are in m.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TeethSpec {
    /// The inner radius of the round flexspline.
    pub inner_radius: f64,
    /// The thickness of the flexspline under its teeth.
    pub rim_thickness: f64,
    /// The length of the teeth along the axis.
    pub face_width: f64,
    /// Young's modulus of the flexspline, in Pa.
    pub youngs_modulus: f64,
    /// The radius at half the height of the flexspline's teeth.
    pub pitch_radius: f64,
    /// The height of the flexspline's teeth.
    pub tooth_height: f64,
    /// The tip radius of the circular spline's teeth.
    pub spline_tip_radius: f64,
    /// The height of the circular spline's teeth.
    pub spline_tooth_height: f64,
    /// How far the wave generator pushes the flexspline out on its major axis.
    pub deflection: f64,
    /// The radius of the wave generator's bearing, through the centres of its balls.
    pub ball_circle_radius: f64,
    /// The diameter of those balls.
    pub ball_diameter: f64,
    /// The number of balls.
    pub balls: u32,
    /// The stiffness of the rim from one tooth to the next, in N/m.
    pub link_stiffness: f64,
    /// The stiffness of the wave generator under one tooth, in N/m.
    pub contact_stiffness: f64,
    /// The torsional stiffness of the flexspline's cup, in N·m/rad.
    pub cup_stiffness: f64,
    /// The stiffness of one pair of teeth along the pitch circle, including their supports, in N/m.
    pub tooth_stiffness: f64,
    /// The same when they are pressed tip to tip, in N/m. It determines the ratcheting torque.
    pub tip_stiffness: f64,
    /// The same along a flank that sticks, in N/m. It determines how fast friction builds up.
    pub stick_stiffness: f64,
    /// The interference of a tooth with its gap on each flank, on the major axis.
    pub interference: f64,
    /// The profile relief of each flank. It rises quickly from zero at full depth, and levels off
    /// at this value.
    pub relief: f64,
    /// The additional relief near the tips, so that a loaded tooth enters gently.
    pub tip_relief: f64,
    /// The amplitude of the teeth's error along the pitch circle, with two cycles around the ring.
    pub pitch_error: f64,
    /// The coefficient of friction on the flanks, and between the bearing and the flexspline.
    pub friction: f64,
    /// Palmgren's f₀.
    pub bearing_viscous_factor: f64,
    /// Palmgren's f₁.
    pub bearing_load_factor: f64,
    /// The kinematic viscosity of the lubricant at 25 °C, in m²/s.
    pub viscosity: f64,
    /// The tooth on which a single-tooth fault acts, counted from 0.
    #[serde(default)]
    pub fault_tooth: u32,
    /// The teeth that differ from the rest from the start.
    #[serde(default)]
    pub flaws: Vec<Flaw>,
}

/// How one tooth of the flexspline differs from a nominal one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Flaw {
    /// The index of the tooth, counted from 0.
    pub tooth: u32,
    /// The fraction of its stiffness that is lost.
    #[serde(default)]
    pub stiffness_loss: f64,
    /// The same for its link to the next tooth.
    #[serde(default)]
    pub link_stiffness_loss: f64,
    /// The material missing from each of its flanks, in m.
    #[serde(default)]
    pub gap: f64,
    /// The relative increase in its friction.
    #[serde(default)]
    pub friction_rise: f64,
}

pub(crate) fn out_of_range(key: &str, message: String, help: String) -> OutOfRange {
    let key = format!("gear.{key}");
    OutOfRange { key, message, help }
}

fn mm(length: f64) -> String {
    format!("{:.3} mm", 1e3 * length)
}

impl TeethSpec {
    /// The stiffness of the hinge at each of `count` teeth, in N·m/rad: the rim's EI divided by the
    /// pitch.
    pub(super) fn hinge_stiffness(&self, count: usize) -> f64 {
        let thickness = self.rim_thickness;
        let second_moment = self.face_width * thickness * thickness * thickness / 12.0;
        self.youngs_modulus * second_moment * count as f64 / (TAU * self.inner_radius)
    }

    /// How far the round flexspline's tips reach past those of the circular spline.
    pub(super) fn tip_overlap(&self) -> f64 {
        self.pitch_radius + 0.5 * self.tooth_height - self.spline_tip_radius
    }

    /// A tooth stands normal to the ellipse, which moves it by this times sin 2α along the pitch
    /// circle, at the angle α from the major axis.
    pub(super) fn lean(&self) -> f64 {
        2.0 * self.deflection * (self.pitch_radius / self.inner_radius - 1.0)
    }

    /// The thickness of the bearing's outer race.
    pub(super) fn race_thickness(&self) -> f64 {
        self.inner_radius - self.ball_circle_radius - 0.5 * self.ball_diameter
    }

    /// How many balls pass a point of the bearing's inner race in one turn of the wave generator.
    pub(crate) fn ball_pass(&self) -> f64 {
        0.5 * f64::from(self.balls) * (1.0 + 0.5 * self.ball_diameter / self.ball_circle_radius)
    }

    #[rustfmt::skip]
    fn bounds(&self, count: u32) -> Vec<Bound<'static>> {
        let (radius, last) = (self.inner_radius, f64::from(count) - 1.0);
        let mut bounds = vec![
            ("gear.teeth.inner_radius", radius, 1e-3, 1.0, "m"),
            ("gear.teeth.rim_thickness", self.rim_thickness, 1e-5, 0.1, "m"),
            ("gear.teeth.face_width", self.face_width, 1e-4, 1.0, "m"),
            ("gear.teeth.youngs_modulus", self.youngs_modulus, 1e8, 1e12, "Pa"),
            ("gear.teeth.pitch_radius", self.pitch_radius, 1e-3, 1.0, "m"),
            ("gear.teeth.tooth_height", self.tooth_height, 1e-5, 0.1, "m"),
            ("gear.teeth.spline_tip_radius", self.spline_tip_radius, 1e-3, 1.0, "m"),
            ("gear.teeth.spline_tooth_height", self.spline_tooth_height, 1e-5, 0.1, "m"),
            ("gear.teeth.deflection", self.deflection, 1e-6, 0.1, "m"),
            ("gear.teeth.ball_circle_radius", self.ball_circle_radius, 5e-4, 1.0, "m"),
            ("gear.teeth.ball_diameter", self.ball_diameter, 1e-4, 0.5, "m"),
            ("gear.teeth.balls", f64::from(self.balls), 3.0, 60.0, ""),
            ("gear.teeth.link_stiffness", self.link_stiffness, 1e7, 1e12, "N/m"),
            ("gear.teeth.contact_stiffness", self.contact_stiffness, 1e6, 1e11, "N/m"),
            ("gear.teeth.cup_stiffness", self.cup_stiffness, 100.0, 1e10, "N·m/rad"),
            ("gear.teeth.tooth_stiffness", self.tooth_stiffness, 1e3, 1e9, "N/m"),
            ("gear.teeth.tip_stiffness", self.tip_stiffness, self.tooth_stiffness, 1e10, "N/m"),
            ("gear.teeth.stick_stiffness", self.stick_stiffness, 1e2, 1e9, "N/m"),
            ("gear.teeth.interference", self.interference, 0.0, 1e-3, "m"),
            ("gear.teeth.relief", self.relief, 0.0, 1e-2, "m"),
            ("gear.teeth.tip_relief", self.tip_relief, 0.0, 1e-2, "m"),
            ("gear.teeth.pitch_error", self.pitch_error, 0.0, 1e-3, "m"),
            ("gear.teeth.friction", self.friction, 0.0, 0.3, ""),
            ("gear.teeth.bearing_viscous_factor", self.bearing_viscous_factor, 0.0, 100.0, ""),
            ("gear.teeth.bearing_load_factor", self.bearing_load_factor, 0.0, 0.01, ""),
            ("gear.teeth.viscosity", self.viscosity, 0.0, 0.01, "m²/s"),
            ("gear.teeth.fault_tooth", f64::from(self.fault_tooth), 0.0, last, ""),
        ];
        let key = "gear.teeth.flaws";
        for flaw in &self.flaws {
            bounds.extend([
                (key, f64::from(flaw.tooth), 0.0, last, "for `tooth`"),
                (key, flaw.stiffness_loss, 0.0, 1.0, "for `stiffness_loss`"),
                (key, flaw.link_stiffness_loss, 0.0, 0.99, "for `link_stiffness_loss`"),
                (key, flaw.gap, 0.0, 1e-2, "m for `gap`"),
                (key, flaw.friction_rise, 0.0, 10.0, "for `friction_rise`"),
            ]);
        }
        bounds
    }

    /// Rejects numbers out of range, and parts that could not be assembled.
    pub(super) fn check_parts(&self, count: u32) -> Result<(), OutOfRange> {
        OutOfRange::check(self.bounds(count))?;
        let rim = self.inner_radius + self.rim_thickness;
        let root = self.pitch_radius - 0.5 * self.tooth_height;
        if (root - rim).abs() > 0.5 * self.tooth_height {
            let message = format!(
                "the teeth do not stand on the rim: their roots are at a radius of {}, and the rim ends at {}",
                mm(root),
                mm(rim)
            );
            let help =
                "make `pitch_radius` the inner radius plus the rim plus half a tooth's height";
            return Err(out_of_range("teeth.pitch_radius", message, help.into()));
        }
        if self.race_thickness() <= 0.0 {
            let message = format!(
                "the bearing's balls reach {} into the flexspline",
                mm(-self.race_thickness())
            );
            let help = "use smaller balls or a smaller ball circle".into();
            return Err(out_of_range("teeth.ball_circle_radius", message, help));
        }
        let twice = |(index, flaw): &(usize, &Flaw)| {
            (self.flaws[..*index].iter()).any(|other| other.tooth == flaw.tooth)
        };
        match self.flaws.iter().enumerate().find(twice) {
            None => Ok(()),
            Some((_, Flaw { tooth, .. })) => {
                let message = format!("tooth {tooth} has two flaws");
                Err(out_of_range(
                    "teeth.flaws",
                    message,
                    "merge them into one entry".into(),
                ))
            }
        }
    }

    /// Rejects teeth that could not mesh as the wave generator turns.
    pub(super) fn check_mesh(&self, gear: &GearSpec) -> Result<(), OutOfRange> {
        let (count, gaps) = (gear.flexspline_teeth, gear.circular_spline_teeth);
        if gaps != count + 2 {
            let message = format!(
                "{count} teeth cannot mesh with {gaps} at both ends of an elliptical wave generator"
            );
            let help = format!("give the circular spline {} teeth", count + 2);
            return Err(out_of_range("circular_spline_teeth", message, help));
        }
        let (deepest, min) = (
            self.tip_overlap() + self.deflection,
            self.tip_overlap() - self.deflection,
        );
        let max_depth = self.tooth_height.min(self.spline_tooth_height);
        let module = 2.0 * self.pitch_radius / f64::from(count);
        let (key, message, help) = if deepest <= 0.1 * self.tooth_height {
            (
                "teeth.deflection",
                format!(
                    "the teeth do not engage: on the major axis they overlap by {}",
                    mm(deepest)
                ),
                "use a larger `deflection` or a smaller `spline_tip_radius`".into(),
            )
        } else if min >= 0.0 {
            (
                "teeth.deflection",
                format!(
                    "the teeth cannot pass each other: on the minor axis they still overlap by {}",
                    mm(min)
                ),
                "use a larger `deflection` or a larger `spline_tip_radius`".into(),
            )
        } else if deepest > max_depth {
            (
                "teeth.deflection",
                format!(
                    "the teeth hit bottom: they go {} deep, and are {} high",
                    mm(deepest),
                    mm(max_depth)
                ),
                "use a smaller `deflection` or taller teeth".into(),
            )
        } else if !(0.7..=1.4).contains(&(self.deflection / module)) {
            (
                "teeth.deflection",
                format!(
                    "a deflection of {} does not suit {count} teeth of module {}: they would sweep through their neighbours",
                    mm(self.deflection),
                    mm(module)
                ),
                format!(
                    "use {} to {}, or another number of teeth",
                    mm(0.7 * module),
                    mm(1.4 * module)
                ),
            )
        } else if self.link_stiffness < MIN_LINK_RATIO * self.tooth_stiffness {
            (
                "teeth.link_stiffness",
                "the rim is too soft relative to its teeth for the reduced ring model".into(),
                format!("make `link_stiffness` at least {MIN_LINK_RATIO} times `tooth_stiffness`"),
            )
        } else {
            return self.check_flanks(gear, PI * module);
        };
        Err(out_of_range(key, message, help))
    }

    fn check_flanks(&self, gear: &GearSpec, pitch: f64) -> Result<(), OutOfRange> {
        let limits = [
            ("teeth.tooth_height", self.tooth_height, 1.0),
            ("teeth.spline_tooth_height", self.spline_tooth_height, 1.0),
            ("teeth.relief", self.relief, 0.1),
            ("teeth.tip_relief", self.tip_relief, 0.2),
            ("teeth.interference", self.interference, 0.05),
            ("teeth.pitch_error", self.pitch_error, 0.05),
            ("backlash", gear.backlash * self.pitch_radius, 0.5),
        ];
        match (limits.into_iter()).find(|(_, length, fraction)| *length > fraction * pitch) {
            None => Ok(()),
            Some((key, length, fraction)) => Err(out_of_range(
                key,
                format!(
                    "`gear.{key}` is equivalent to {}, but the tooth pitch is only {}",
                    mm(length),
                    mm(pitch)
                ),
                format!("keep that length under {}", mm(fraction * pitch)),
            )),
        }
    }
}
