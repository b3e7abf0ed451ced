//! Estimates the disk space of a campaign's results, and refuses one that needs too much.

use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_runtime::Scenario;

use super::file::Design;

/// The default of `max_gib`.
pub(super) const DEFAULT_MAX_GIB: f64 = 64.0;
pub(super) const GIB: u64 = 1 << 30;

/// Approximate bytes of a run's fixed fields, in the journal and in its table together.
const RUN_BYTES: u64 = 320;
/// The same for one check, statistic or parameter, and for one line of a spectrum.
const VALUE_BYTES: u64 = 30;
const LINE_BYTES: u64 = 16;

/// A size in GiB, to three significant digits.
pub(super) fn gibibytes(bytes: u64) -> String {
    let size = bytes as f64 / GIB as f64;
    let decimals = (2.0 - size.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{size:.decimals$} GiB")
}

/// The approximate size of the results of one run of `scenario`, in the journal and the tables.
pub(super) fn run_bytes(design: &Design, scenario: &Scenario) -> u64 {
    let measures = &design.measures;
    let values = measures.checks.len() + measures.statistics.len() + design.grid.parameters.len();
    let lines = measures.spectra.as_ref().map_or(0, |spectra| {
        u64::from(spectra.orders * spectra.turns) * spectra.span.signals.len() as u64
    });
    let windows = measures.windows.as_ref().map_or(0, |windows| {
        windows.bytes_in(scenario) + windows.table_bytes_in(scenario)
    });
    RUN_BYTES + VALUE_BYTES * values as u64 + LINE_BYTES * lines + windows
}

/// The limit on the size of all results.
pub(super) struct SizeLimit {
    gib: f64,
    /// The setting that errors point at.
    node: Node,
}

impl SizeLimit {
    pub fn new(root: &Node, max_gib: Option<f64>) -> Result<Self, InputError> {
        let mut keys = ["max_gib", "repeats", "windows", "spectra"].into_iter();
        let node = keys.find_map(|key| root.get(key)).unwrap_or(root);
        match max_gib.unwrap_or(DEFAULT_MAX_GIB) {
            gib if gib > 0.0 => Ok(Self {
                gib,
                node: node.empty_table(),
            }),
            _ => Err((node.error("`max_gib` is not positive"))
                .help("give the disk space that the results may take, in GiB")),
        }
    }

    /// The size of `runs` results of `run_bytes` each, if it is within the limit.
    pub fn check(&self, runs: u64, run_bytes: u64) -> Result<u64, InputError> {
        let bytes = run_bytes.saturating_mul(runs);
        if bytes as f64 <= self.gib * GIB as f64 {
            return Ok(bytes);
        }
        let (size, limit) = (gibibytes(bytes), self.gib);
        let problem = format!(
            "the results of {runs} runs would take about {size}, over the limit of {limit} GiB"
        );
        Err(self.node.error(problem).help(format!(
            "use fewer runs or smaller [windows], or set max_gib = {} if the disk has room",
            bytes.div_ceil(GIB)
        )))
    }
}
