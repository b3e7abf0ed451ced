//! The FMU's variables, derived from the plants' declarations.

use twinstep_sim::Interface;

/// One variable. An index refers to the interface's inputs, outputs or faults.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Variable {
    Time,
    Seed,
    TraceHash,
    Input(usize),
    Output(usize),
    /// Whether an input is applied even if it has always been zero.
    Connected(usize),
    Severity(usize),
}

impl Variable {
    /// The value reference of [`Self::Seed`].
    pub const SEED: usize = 1;

    /// Every variable, at the index that is its value reference.
    pub fn list(interface: &Interface) -> Vec<Self> {
        let mut list = vec![Self::Time, Self::Seed, Self::TraceHash];
        list.extend((0..interface.inputs.len()).map(Self::Input));
        list.extend((0..interface.outputs.len()).map(Self::Output));
        list.extend((0..interface.inputs.len()).map(Self::Connected));
        list.extend((0..interface.faults.len()).map(Self::Severity));
        list
    }

    pub fn name(self, interface: &Interface) -> String {
        match self {
            Self::Time => "time".to_owned(),
            Self::Seed => "seed".to_owned(),
            Self::TraceHash => "trace_hash".to_owned(),
            Self::Input(index) => interface.inputs[index].name.clone(),
            Self::Output(index) => interface.outputs[index].name.clone(),
            Self::Connected(index) => format!("{}.connected", interface.inputs[index].name),
            Self::Severity(index) => {
                let site = &interface.faults[index];
                format!("{}.fault.{}", site.target, site.kind)
            }
        }
    }

    /// The name of its FMI type.
    pub fn type_name(self) -> &'static str {
        match self {
            Self::Seed => "UInt64",
            Self::TraceHash => "String",
            Self::Connected(_) => "Boolean",
            _ => "Float64",
        }
    }

    /// Its unit as the plant declares it, or empty.
    pub fn unit(self, interface: &Interface) -> &str {
        match self {
            Self::Time => "s",
            Self::Input(index) => &interface.inputs[index].unit,
            Self::Output(index) => &interface.outputs[index].unit,
            Self::Severity(index) => &interface.faults[index].unit,
            _ => "",
        }
    }

    pub fn description(self, interface: &Interface) -> &str {
        match self {
            Self::Time => "simulated time",
            Self::Seed => "seed of every noise source",
            Self::TraceHash => "hash of every output at every step, as `twinstep run` prints it",
            Self::Input(index) => &interface.inputs[index].description,
            Self::Output(index) => &interface.outputs[index].description,
            Self::Connected(_) => {
                "apply this input from the start, and not only once it is non-zero"
            }
            Self::Severity(index) => &interface.faults[index].description,
        }
    }
}
