//! Choosing a motor and a gear for a load cycle, by the method of Giberti, Cinquemani and Legnani
//! (2011).
//!
//! A `ratio` is the load's speed over the motor's, such as 1/10. Its inverse is a `reduction`.

mod catalogue;
mod cycle;
mod file;
mod moves;
mod page;
mod select;
mod trace;

use serde::Serialize;
use twinstep_input::InputError;

use catalogue::{Gear, Motor};
pub use cycle::Load;
use cycle::Sample;
pub use file::Request;
pub use select::{Candidate, Margin, Pairing};

/// The most pairs that may be admissible, and the most samples to check in them all.
const MOST_PAIRS: usize = 20_000;
const MOST_WORK: usize = 500_000_000;

/// Which motors and gears can drive a load.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// What the load cycle came from.
    pub name: String,
    /// Whether any motor fits, with a gear if there are gears. With no motors it is true.
    pub passed: bool,
    /// The cycle, at the output of the gear that is to be chosen.
    #[serde(flatten)]
    pub load: Load,
    /// Those of the gears' ratios that some motor admits, rising.
    pub admissible_ratios: Vec<f64>,
    /// The ratios that each motor allows.
    pub motors: Vec<Candidate>,
    /// Each motor with each gear of a ratio that it admits, the best first.
    pub pairings: Vec<Pairing>,
    /// What to beware of.
    pub notes: Vec<String>,
    #[serde(skip)]
    samples: Vec<Sample>,
    #[serde(skip)]
    catalogue: (Vec<Motor>, Vec<Gear>),
}

impl Sizing {
    /// Reads the cycle and the catalogues, and tries every pair.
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
        let most = MOST_PAIRS.min(MOST_WORK / samples.len());
        if pairs.len() > most {
            let count = pairs.len();
            let error = format!("{count} pairs are admissible, and this cycle allows {most}");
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

    /// The cheapest pair that fits, if all have prices. Otherwise it has the smallest motor that
    /// does, and the gear that leaves the widest margins.
    pub fn best(&self) -> Option<&Pairing> {
        self.pairings.first().filter(|pairing| pairing.fits)
    }
}
