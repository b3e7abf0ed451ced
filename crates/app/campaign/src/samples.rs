//! Validates a campaign's values one at a time, within limits on the work that this takes.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_runtime::Scenario;
use twinstep_sim::Fault;
use xxhash_rust::xxh3::Xxh3Default;

use super::grid::{Case, FaultAxes, Grid};

/// Maximum number of scenarios to validate. Each builds its plants, which takes milliseconds.
const MAX_SCENARIOS: usize = 4096;
/// Maximum total size of those scenarios as JSON, which grows with their joints and waypoints.
const MAX_SCENARIO_BYTES: usize = 256 << 20;
/// Maximum number of faults to validate, summed over all sets of fault sites.
const MAX_FAULTS: usize = 200_000;
/// The number of faults that are also loaded in a scenario, for its warnings.
const LOADED_FAULTS: usize = 512;

const USE_A_RANGE: &str = "use a `range` or a distribution in place of a long list";

/// Refuses a grid with too many validation samples, given the size of one scenario as JSON.
pub(super) fn check_scenario_count(grid: &Grid, bytes: usize) -> Result<(), InputError> {
    let (count, max_count) = (grid.validation_count(), MAX_SCENARIO_BYTES / bytes.max(1));
    let max_count = max_count.clamp(1, MAX_SCENARIOS);
    let longest = grid
        .parameters
        .iter()
        .max_by_key(|it| it.validation_count());
    match longest.filter(|_| count > max_count) {
        None => Ok(()),
        Some(axis) => Err((axis.node())
            .error(format!(
                "[vary] gives {count} scenarios to validate, over the limit of {max_count}"
            ))
            .help(USE_A_RANGE)),
    }
}

/// Adds the validation samples of `fault` to `total`, and refuses too many.
pub(super) fn count_faults(fault: &FaultAxes, total: &mut usize) -> Result<(), InputError> {
    *total += fault.validation_count();
    if *total <= MAX_FAULTS {
        return Ok(());
    }
    let problem = format!("the campaign has over {MAX_FAULTS} faults to validate");
    Err(fault.node().error(problem).help(USE_A_RANGE))
}

/// Validates the campaign's faults once for each distinct set of fault sites.
#[derive(Default)]
pub(super) struct FaultValidator {
    /// A hash of each set so far.
    site_sets: BTreeSet<u64>,
    fault_count: usize,
}

impl FaultValidator {
    /// `scenario` is what `root` resolves to.
    pub fn validate(
        &mut self,
        grid: &Grid,
        scenario: &Scenario,
        mut root: Node,
    ) -> Result<(), InputError> {
        let (interface, mut hasher) = (scenario.interface(), Xxh3Default::new());
        for site in &interface.faults {
            let range = [site.min_severity, site.max_severity].map(f64::to_bits);
            (&site.kind, &site.target, range).hash(&mut hasher);
        }
        if !self.site_sets.insert(hasher.finish()) {
            return Ok(());
        }
        let mut load = |faults| {
            Grid::replace_faults(&mut root, faults)?;
            grid.resolve(&root).map(drop)
        };
        let mut loaded = Vec::new();
        for axes in grid.cases.iter().flat_map(Case::faults) {
            count_faults(axes, &mut self.fault_count)?;
            for node in axes.validation_samples() {
                let node = node?;
                let fault = node.read::<Fault>();
                if !fault.is_ok_and(|fault| fault.check(interface, scenario.step()).is_ok()) {
                    // Loading it gives the error its location and advice.
                    load(vec![node])?;
                } else if loaded.len() < LOADED_FAULTS {
                    loaded.push(node);
                }
            }
        }
        match loaded.is_empty() {
            true => Ok(()),
            false => load(loaded),
        }
    }
}
