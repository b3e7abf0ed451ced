//! From the number of a run to its scenario.

use std::sync::Arc;

use serde_json::Value as Json;
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source};
use twinstep_runtime::Scenario;
use twinstep_sim::{Interface, Noise, matches_pattern, suggest};

use super::axis::Axis;

pub(super) const MOST_RUNS: u64 = 10_000_000;

/// One fault of a `[[fault]]` table, with the values that each of its keys takes.
pub(super) struct FaultAxes {
    node: Node,
    pub axes: Vec<Axis>,
}

/// What may be wrong in a run.
pub(super) enum Case {
    /// Whatever the scenario says.
    AsWritten,
    /// These faults together, in place of the scenario's. None is the healthy baseline.
    Faults(Vec<FaultAxes>),
}

/// Every run of a campaign. Cases change fastest, then the last parameter, and repeats slowest.
pub(super) struct Grid {
    pub source: Arc<Source>,
    /// The scenario, with the settings that all runs share.
    pub base: Node,
    pub parameters: Vec<Axis>,
    pub cases: Vec<Case>,
    pub repeats: u64,
    /// What the draws come from.
    pub seed: u64,
}

/// One run, before its scenario is resolved.
pub(super) struct Definition {
    pub run: u64,
    pub repeat: u64,
    /// Which of the campaign's `[[fault]]` tables gives its faults, if one does.
    pub table: Option<usize>,
    pub root: Node,
    /// The value of each parameter.
    pub parameters: Vec<Json>,
}

impl Definition {
    pub fn faults(&self) -> &[Node] {
        let list = self.root.get("fault");
        list.and_then(Node::items).unwrap_or_default()
    }

    /// The scenario's seed, unless what is written there is none.
    pub fn seed(&self) -> Option<u64> {
        self.root.get("seed").map_or(Ok(0), Node::read).ok()
    }
}

/// How many ways there are to take one value of each.
fn product<'a>(axes: impl IntoIterator<Item = &'a Axis>) -> u64 {
    let counts = axes.into_iter().map(Axis::count);
    counts.fold(1, u64::saturating_mul)
}

/// The values in way number `index`. Each key draws from a stream of its own, so that adding one
/// shifts no other.
fn pick(axes: &[Axis], mut index: u64, seed: u64, stream: &str) -> Vec<Node> {
    let mut values = Vec::new();
    for axis in axes.iter().rev() {
        let noise = Noise::new(seed, &format!("{stream} {}", axis.name()));
        values.push(axis.pick(index % axis.count(), noise));
        index /= axis.count();
    }
    values.reverse();
    values
}

fn put_all(table: &mut Node, axes: &[Axis], values: Vec<Node>) -> Result<(), InputError> {
    let mut pairs = axes.iter().zip(values);
    pairs.try_for_each(|(axis, value)| table.put(&axis.keys, value))
}

/// The first trial value of each axis, then the same with each other trial value of one axis.
fn trials(axes: &[Axis]) -> impl Iterator<Item = Vec<Node>> {
    let all: Vec<_> = axes.iter().map(Axis::trials).collect();
    let first: Vec<_> = all.iter().map(|values| values[0].clone()).collect();
    let changes = all.into_iter().enumerate().flat_map(|(place, values)| {
        let others = values.into_iter().skip(1);
        others.map(move |value| (place, value))
    });
    std::iter::once(first.clone()).chain(changes.map(move |(place, value)| {
        let mut values = first.clone();
        values[place] = value;
        values
    }))
}

impl FaultAxes {
    pub fn read(node: &Node) -> Result<Self, InputError> {
        Ok(Self {
            node: node.empty_table(),
            axes: Axis::read_all(node)?,
        })
    }

    fn listed(&mut self, key: &str) -> Option<&mut Vec<Node>> {
        let axis = self.axes.iter_mut().find(|axis| axis.keys == [key]);
        axis?.listed_mut()
    }

    /// Replaces each target that holds a `*` with those that match it and take all of the kinds.
    pub fn spell_out_targets(&mut self, interface: &Interface) -> Result<(), InputError> {
        let kinds = self.listed("kind").into_iter().flatten();
        let kinds: Vec<String> = kinds.map(|kind| kind.read()).collect::<Result<_, _>>()?;
        let targets_of = |kind: &String| -> Vec<&String> {
            let sites = interface.faults.iter().filter(|site| site.kind == *kind);
            sites.map(|site| &site.target).collect()
        };
        let mut sets: Vec<_> = kinds.iter().map(targets_of).collect();
        // A kind that is missing or unknown gets the scenario's own words later.
        sets.retain(|set| !set.is_empty());
        let (Some(first), Some(targets)) = (sets.first(), self.listed("target")) else {
            return Ok(());
        };
        let shared = || first.iter().filter(|t| sets.iter().all(|s| s.contains(t)));
        for node in std::mem::take(targets) {
            let (pattern, before) = (node.read::<String>()?, targets.len());
            if pattern.contains('*') {
                let matches = shared().filter(|target| matches_pattern(&pattern, target));
                targets.extend(matches.map(|target| node.with_scalar(target.as_str())));
            } else {
                targets.push(node.clone());
            }
            if targets.len() == before {
                let kinds = kinds.join("` and `");
                let error = node.error(format!("no target of `{kinds}` matches `{pattern}`"));
                return Err(error.help(suggest(&pattern, shared())));
            }
        }
        Ok(())
    }

    fn with(&self, values: Vec<Node>) -> Result<Node, InputError> {
        let mut fault = self.node.clone();
        put_all(&mut fault, &self.axes, values).map(|()| fault)
    }

    /// Faults among which every value to try appears, and every listed kind at every target and
    /// severity, since the kind decides which of those it takes.
    pub fn trials(&self) -> impl Iterator<Item = Result<Node, InputError>> {
        let place = self.axes.iter().position(|axis| axis.keys == ["kind"]);
        let kinds = place.map_or(vec![self.node.clone()], |place| self.axes[place].trials());
        kinds.into_iter().flat_map(move |kind| {
            trials(&self.axes).map(move |mut values| {
                if let Some(place) = place {
                    values[place] = kind.clone();
                }
                self.with(values)
            })
        })
    }
}

impl Case {
    pub fn faults(&self) -> &[FaultAxes] {
        match self {
            Self::AsWritten => &[],
            Self::Faults(faults) => faults,
        }
    }

    fn count(&self) -> u64 {
        product(self.faults().iter().flat_map(|fault| &fault.axes))
    }
}

impl Grid {
    /// The number of runs at each set of parameters.
    fn cases_count(&self) -> u64 {
        let counts = self.cases.iter().map(Case::count);
        counts.fold(0, u64::saturating_add)
    }

    pub fn runs(&self) -> u64 {
        let points = product(&self.parameters).saturating_mul(self.repeats);
        points.saturating_mul(self.cases_count())
    }

    fn with_parameters(&self, values: Vec<Node>) -> Result<Node, InputError> {
        let mut root = self.base.clone();
        put_all(&mut root, &self.parameters, values).map(|()| root)
    }

    /// Scenarios among which every value to try of every parameter appears.
    pub fn trials(&self) -> impl Iterator<Item = Result<Node, InputError>> {
        trials(&self.parameters).map(|values| {
            let mut root = self.with_parameters(values)?;
            if !self
                .cases
                .iter()
                .any(|case| matches!(case, Case::AsWritten))
            {
                root.take("fault");
            }
            Ok(root)
        })
    }

    /// Puts `faults` in the place of those that the scenario at `root` has.
    pub fn replace_faults(root: &mut Node, faults: Vec<Node>) -> Result<(), InputError> {
        let list = faults.first().unwrap_or(root).clone().with_items(faults);
        root.put(&["fault".to_owned()], list)
    }

    /// Run number `run`. All cases at one set of parameters share their draws and their seed, so
    /// that a faulty run differs from its baseline by its faults alone.
    pub fn define(&self, run: u64) -> Result<Definition, InputError> {
        let (point, mut index) = (run / self.cases_count(), run % self.cases_count());
        let repeat = point / product(&self.parameters);
        let values = pick(
            &self.parameters,
            point,
            self.seed,
            &format!("point {point}"),
        );
        let mut definition = Definition {
            run,
            repeat,
            table: None,
            parameters: values.iter().map(Node::to_json).collect(),
            root: self.with_parameters(values)?,
        };
        let varies_seed = self.parameters.iter().any(|axis| axis.keys == ["seed"]);
        if let Some(seed) = definition.seed().filter(|_| !varies_seed) {
            let seed = definition.root.with_scalar(seed.wrapping_add(repeat));
            definition.root.put(&["seed".to_owned()], seed)?;
        }
        let case = self.cases.iter().position(|case| {
            let rest = index.checked_sub(case.count());
            index = rest.unwrap_or(index);
            rest.is_none()
        });
        if let Some(case) = case
            && let Case::Faults(faults) = &self.cases[case]
        {
            let before = self.cases[..case].iter();
            let tables = before.filter(|it| !it.faults().is_empty()).count();
            definition.table = (!faults.is_empty()).then_some(tables);
            let mut nodes = Vec::new();
            for (place, fault) in faults.iter().enumerate().rev() {
                let stream = format!("run {run} fault {place}");
                nodes.insert(0, fault.with(pick(&fault.axes, index, self.seed, &stream))?);
                index /= product(&fault.axes);
            }
            Self::replace_faults(&mut definition.root, nodes)?;
        }
        Ok(definition)
    }

    /// The scenario at `root`, if a campaign can run it unattended.
    pub fn resolve(&self, root: &Node) -> Result<Scenario, InputError> {
        let scenario = Scenario::resolve(&self.source, root)?;
        if scenario.duration().is_none() {
            let error = InputError::new("the scenario has no end").in_file(&self.source.label);
            return Err(error.help("give it a `duration`, there or under the campaign's [set]"));
        }
        for (name, launch) in scenario.launches() {
            if matches!(launch, twinstep_runtime::Launch::External) {
                let place = root.nearest(&format!("controller.{name}"));
                let error = place.error(format!("a campaign cannot start controller `{name}`"));
                return Err(error.help("give it a `command`, or a built-in `kind`"));
            }
        }
        Ok(scenario)
    }
}
