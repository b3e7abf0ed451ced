//! Maps a run's number to its scenario.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::Value as Json;
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source};
use twinstep_runtime::Scenario;
use twinstep_sim::{Interface, Noise, matches_pattern, suggest};

use super::axis::Axis;

pub(super) const MAX_RUNS: u64 = 10_000_000;

/// One fault of a `[[fault]]` table, with the values that each of its keys takes.
pub(super) struct FaultAxes {
    node: Node,
    pub axes: Vec<Axis>,
}

/// The faults of a run.
pub(super) enum Case {
    /// The scenario's own faults.
    AsWritten,
    /// These simultaneous faults replace the scenario's. An empty list is the healthy baseline.
    Faults(Vec<FaultAxes>),
}

/// Every run of a campaign. Cases vary fastest, then the last parameter, and repeats slowest.
pub(super) struct Grid {
    pub source: Arc<Source>,
    /// The scenario, with the settings that all runs share.
    pub base: Node,
    pub parameters: Vec<Axis>,
    pub cases: Vec<Case>,
    pub repeats: u64,
    /// Seeds the random sampling.
    pub seed: u64,
}

/// One run, before its scenario is resolved.
pub(super) struct Definition {
    pub run: u64,
    pub repeat: u64,
    /// The number of its set of parameter samples and seed, which all cases share.
    pub point: u64,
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

    /// The scenario's seed, or `None` if it is invalid.
    pub fn seed(&self) -> Option<u64> {
        self.root.get("seed").map_or(Ok(0), Node::read).ok()
    }
}

/// The size of the Cartesian product of the axes.
fn product<'a>(axes: impl IntoIterator<Item = &'a Axis>) -> u64 {
    let counts = axes.into_iter().map(Axis::count);
    counts.fold(1, u64::saturating_mul)
}

/// The values of combination number `index`. Each key has its own random stream, so adding a key
/// does not change the samples of the others.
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

/// One-at-a-time combinations: the first validation sample of each axis, then each other sample of
/// one axis in turn.
fn one_at_a_time(all: Vec<Vec<Node>>) -> impl Iterator<Item = Vec<Node>> {
    let first: Vec<_> = all.iter().map(|values| values[0].clone()).collect();
    let changes = all.into_iter().enumerate().flat_map(|(position, values)| {
        let others = values.into_iter().skip(1);
        others.map(move |value| (position, value))
    });
    std::iter::once(first.clone()).chain(changes.map(move |(position, value)| {
        let mut values = first.clone();
        values[position] = value;
        values
    }))
}

/// The number of those combinations.
fn combination_count<'a>(axes: impl IntoIterator<Item = &'a Axis>) -> usize {
    let changes = axes.into_iter().map(|axis| axis.validation_count() - 1);
    1 + changes.sum::<usize>()
}

fn is_kind(axis: &Axis) -> bool {
    axis.keys == ["kind"]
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

    /// Replaces each target that contains `*` with the matching targets that support every kind.
    pub fn expand_targets(&mut self, interface: &Interface) -> Result<(), InputError> {
        let kinds = self.listed("kind").into_iter().flatten();
        let mut kinds: Vec<String> = kinds.map(|kind| kind.read()).collect::<Result<_, _>>()?;
        let mut seen = BTreeSet::new();
        kinds.retain(|kind| seen.insert(kind.clone()));
        let targets_of = |kind: &String| -> Vec<&String> {
            let sites = interface.faults.iter().filter(|site| site.kind == *kind);
            sites.map(|site| &site.target).collect()
        };
        let mut sets: Vec<_> = kinds.iter().map(targets_of).collect();
        // Scenario validation reports a missing or unknown kind later.
        sets.retain(|set| !set.is_empty());
        let (Some(first), Some(targets)) = (sets.first(), self.listed("target")) else {
            return Ok(());
        };
        let mut shared = first.clone();
        for set in &sets[1..] {
            let set: BTreeSet<_> = set.iter().collect();
            shared.retain(|target| set.contains(target));
        }
        for node in std::mem::take(targets) {
            let (pattern, before) = (node.read::<String>()?, targets.len());
            if pattern.contains('*') {
                let matches = shared
                    .iter()
                    .filter(|target| matches_pattern(&pattern, target));
                targets.extend(matches.map(|target| node.with_scalar(target.as_str())));
            } else {
                targets.push(node.clone());
            }
            if targets.len() == before {
                let kinds = kinds.join("` and `");
                let error = node.error(format!("no target of `{kinds}` matches `{pattern}`"));
                return Err(error.help(suggest(&pattern, &shared)));
            }
        }
        Ok(())
    }

    fn with(&self, values: Vec<Node>) -> Result<Node, InputError> {
        let mut fault = self.node.clone();
        put_all(&mut fault, &self.axes, values).map(|()| fault)
    }

    /// Faults that cover every validation sample. Each listed kind is combined with every target
    /// and severity, since the kind determines which are valid.
    pub fn validation_samples(&self) -> impl Iterator<Item = Result<Node, InputError>> {
        let position = self.axes.iter().position(is_kind);
        let mut all: Vec<_> = self.axes.iter().map(Axis::validation_samples).collect();
        let kinds = position.map_or(vec![self.node.clone()], |at| std::mem::take(&mut all[at]));
        kinds.into_iter().flat_map(move |kind| {
            if let Some(position) = position {
                all[position] = vec![kind];
            }
            one_at_a_time(all.clone()).map(|values| self.with(values))
        })
    }

    /// The number of [`validation_samples`](Self::validation_samples).
    pub fn validation_count(&self) -> usize {
        let kinds = self.axes.iter().find(|axis| is_kind(axis));
        let others = self.axes.iter().filter(|axis| !is_kind(axis));
        kinds.map_or(1, Axis::validation_count) * combination_count(others)
    }

    /// The fault's location in the file.
    pub fn node(&self) -> &Node {
        &self.node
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

    /// The number of [`validation_samples`](Self::validation_samples).
    pub fn validation_count(&self) -> usize {
        combination_count(&self.parameters)
    }

    /// Scenarios that cover every validation sample of every parameter.
    pub fn validation_samples(&self) -> impl Iterator<Item = Result<Node, InputError>> {
        let all = self.parameters.iter().map(Axis::validation_samples);
        one_at_a_time(all.collect()).map(|values| {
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

    /// Replaces the faults of the scenario at `root`.
    pub fn replace_faults(root: &mut Node, faults: Vec<Node>) -> Result<(), InputError> {
        let list = faults.first().unwrap_or(root).clone().with_items(faults);
        root.put(&["fault".to_owned()], list)
    }

    /// Defines run number `run`. All cases at one set of parameters share their parameter samples
    /// and seed, so a faulty run differs from its baseline only by its faults.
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
            point,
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
            for (position, fault) in faults.iter().enumerate().rev() {
                let stream = format!("run {run} fault {position}");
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
                let position = root.nearest(&format!("controller.{name}"));
                let error = position.error(format!("a campaign cannot start controller `{name}`"));
                return Err(error.help("give it a `command`, or a built-in `kind`"));
            }
        }
        Ok(scenario)
    }
}
