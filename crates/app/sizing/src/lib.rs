//! Motor and gear selection for a load cycle, by the method of Giberti, Cinquemani and Legnani
//! (2011).
//!
//! A `ratio` is load speed over motor speed, such as 1/10. Its inverse is a `reduction`.

mod catalogue;
mod cycle;
mod file;
mod moves;
mod report;
mod select;
mod tables;
mod time_series;

use serde::Serialize;
use twinstep_input::InputError;

use catalogue::{Gear, Motor};
pub use cycle::Load;
use cycle::Sample;
pub use file::Request;
pub use select::{Candidate, Margin, Pairing};

/// Maximum number of admissible pairs, and of samples evaluated over all pairs.
const MAX_PAIRS: usize = 20_000;
const MAX_EVALUATIONS: usize = 500_000_000;

/// Which motors and gears can drive a load.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The source of the load cycle.
    pub name: String,
    /// Whether any motor fits, with a gear if there are gears. With no motors it is true.
    pub passed: bool,
    /// The load cycle at the output of the gear to be selected.
    #[serde(flatten)]
    pub load: Load,
    /// The gear ratios that are admissible for at least one motor, in ascending order.
    pub admissible_ratios: Vec<f64>,
    /// The ratios that each motor allows.
    pub motors: Vec<Candidate>,
    /// Every admissible pair of a motor and a gear, the best first.
    pub pairings: Vec<Pairing>,
    /// Warnings about the inputs.
    pub notes: Vec<String>,
    #[serde(skip)]
    samples: Vec<Sample>,
    #[serde(skip)]
    catalogue: (Vec<Motor>, Vec<Gear>),
}

impl Sizing {
    /// Reads the cycle and the catalogues, and evaluates every admissible pair.
    pub fn new(request: &Request) -> Result<Self, InputError> {
        let problem = file::read(request)?;
        let (samples, motors, gears) = (problem.samples, problem.motors, problem.gears);
        let load = Load::of(&samples);
        if !(1e-12..1e12).contains(&load.rms_torque) || !load.load_factor.is_finite() {
            let error = InputError::new(format!("the load's RMS torque is {}", load.rms_torque));
            let help = "give it an `inertia` or a `torque`, in SI units";
            return Err(error.in_file(&problem.label).help(help));
        }
        let candidate = |motor| Candidate::new(motor, &load, &gears);
        let candidates: Vec<_> = motors.iter().map(candidate).collect();
        let mut pairs = Vec::new();
        for (motor, candidate) in candidates.iter().enumerate() {
            let admitted = (0..gears.len()).filter(|&gear| candidate.admits(gears[gear].ratio));
            pairs.extend(admitted.map(|gear| (motor, gear)));
        }
        let max = MAX_PAIRS.min(MAX_EVALUATIONS / samples.len());
        if pairs.len() > max {
            let count = pairs.len();
            let error =
                format!("{count} pairs are admissible, but the limit for this cycle is {max}");
            return Err(InputError::new(error).help("use shorter lists, or a shorter cycle"));
        }
        let pairing = |pair| Pairing::new(pair, (&motors, &gears), &load, &samples);
        let mut pairings: Vec<_> = pairs.into_iter().map(pairing).collect();
        select::rank(&mut pairings, &motors);

        let mut ratios: Vec<_> = pairings.iter().map(|pairing| pairing.ratio).collect();
        ratios.sort_by(f64::total_cmp);
        ratios.dedup();
        let passed = match gears.is_empty() {
            _ if motors.is_empty() => true,
            true => candidates.iter().any(|it| it.best_ratio.is_some()),
            false => pairings.iter().any(|pairing| pairing.fits),
        };
        Ok(Self {
            name: problem.name,
            passed,
            load,
            admissible_ratios: ratios,
            motors: candidates,
            pairings,
            notes: problem.notes,
            samples,
            catalogue: (motors, gears),
        })
    }

    /// The cheapest pair that fits, if all have prices. Otherwise the fitting motor of lowest rated
    /// torque, with the gear that maximises the smallest margin.
    pub fn best(&self) -> Option<&Pairing> {
        self.pairings.first().filter(|pairing| pairing.fits)
    }
}
