//! The values that one key takes in a campaign: a list, a range or a distribution.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value as Json;
use twinstep_input::InputError;
use twinstep_input::config::{Node, split_key};
use twinstep_sim::{Nanos, Noise, is_misspelling};

use super::grid::MAX_RUNS;

/// Maximum length of a list. Each value is validated before the first run.
const MAX_LIST_LENGTH: usize = 1024;
/// Maximum number of keys in `[vary]`, or in one fault.
const MAX_AXES: usize = 1024;
/// [`Noise::normal`] is bounded by this many standard deviations.
const NORMAL_MAX_SIGMAS: f64 = 4.9;
/// An `f64` represents every integer up to this exactly.
const MAX_EXACT_INTEGER: f64 = (1_u64 << 53) as f64;
/// The keys that select a sampling method: a range or a distribution.
pub(super) const METHODS: [&str; 7] = [
    "range",
    "log_range",
    "uniform",
    "log_uniform",
    "uniform_integer",
    "normal",
    "choice",
];

/// The valid keys of a range or distribution. Each is read separately, so errors cite its line.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "only the names matter")]
struct Keys {
    range: Option<IgnoredAny>,
    log_range: Option<IgnoredAny>,
    steps: Option<IgnoredAny>,
    uniform: Option<IgnoredAny>,
    log_uniform: Option<IgnoredAny>,
    uniform_integer: Option<IgnoredAny>,
    normal: Option<IgnoredAny>,
    within: Option<IgnoredAny>,
    choice: Option<IgnoredAny>,
}

enum Values {
    Listed(Vec<Node>),
    /// Every integer between these bounds, inclusive.
    Integers([f64; 2]),
    Range {
        ends: [f64; 2],
        steps: u64,
        is_log: bool,
    },
    Normal {
        mean: f64,
        deviation: f64,
        within: [f64; 2],
    },
}

/// A key, and its values.
pub(super) struct Axis {
    pub keys: Vec<String>,
    node: Node,
    values: Values,
    /// Whether each run samples one value at random. Otherwise there is a run for each value.
    is_random: bool,
}

/// A number, or a time as a number of seconds.
pub(super) fn as_number(value: &Json) -> Option<f64> {
    let time = || {
        let text = value.as_str()?;
        let has_unit = text.trim_end().ends_with(char::is_alphabetic);
        text.parse().ok().filter(|_| has_unit).map(Nanos::seconds)
    };
    value.as_f64().or_else(time)
}

/// The leaf values of a table with their key paths, nested or dotted. A table for which `is_value`
/// is true counts as a leaf.
pub(super) fn leaves(
    table: &Node,
    is_value: fn(&Node) -> bool,
) -> Result<Vec<(Vec<String>, Node)>, InputError> {
    let mut found = Vec::new();
    for (key, node) in table.entries()? {
        let keys = split_key(key);
        if keys.iter().any(String::is_empty) || keys.len() > 24 {
            let error = node.error(format!("`{key}` is not a valid key"));
            return Err(error.help("write it as for --set, such as plant.arm.payload.mass"));
        }
        if node.entries().is_ok_and(|inner| !inner.is_empty()) && !is_value(node) {
            let inner = leaves(node, is_value)?.into_iter();
            found.extend(inner.map(|(rest, leaf)| ([keys.clone(), rest].concat(), leaf)));
        } else {
            found.push((keys, node.clone()));
        }
    }
    Ok(found)
}

/// Whether a table has a list under a misspelling of one of [`METHODS`].
fn has_misspelt_method(table: &Node) -> bool {
    let mut entries = table.entries().unwrap_or_default().iter();
    entries.any(|(key, node)| {
        node.items().is_some() && METHODS.iter().any(|method| is_misspelling(key, method))
    })
}

fn pair(node: &Node, meaning: &str) -> Result<[f64; 2], InputError> {
    let number = |item: &Node| as_number(&item.to_json()).filter(|value| value.abs() < 1e100);
    match node.items() {
        Some([first, second]) => number(first).zip(number(second)).map(Into::into),
        _ => None,
    }
    .ok_or_else(|| {
        let error = node.error("expected a list of two numbers or times");
        error.help(format!("give {meaning}"))
    })
}

fn ordered_pair(node: &Node) -> Result<[f64; 2], InputError> {
    match pair(node, "the minimum and the maximum")? {
        [min, max] if min > max => Err(node
            .error("the lower bound is above the upper bound")
            .help("swap them")),
        ends => Ok(ends),
    }
}

fn listed(node: &Node) -> Result<Values, InputError> {
    let items = node.items().unwrap_or(std::slice::from_ref(node));
    match items.len() {
        0 => Err(node.error("the list of values is empty").help(
            "list at least one; a value that is itself a list goes inside another, as in [[]]",
        )),
        1..=MAX_LIST_LENGTH => Ok(Values::Listed(items.to_vec())),
        _ => Err(node
            .error(format!("a list has at most {MAX_LIST_LENGTH} values"))
            .help("use a `range`")),
    }
}

impl Values {
    /// The values that `table` gives under `method`, which is one of [`METHODS`].
    fn read(table: &Node, method: &str) -> Result<Self, InputError> {
        let node = table.nearest(method);
        let steps = table.get("steps").map(Node::read::<u64>).transpose()?;
        match (method, steps) {
            ("choice", _) => listed(node),
            ("normal", _) => {
                let [mean, deviation] = pair(node, "the mean and the standard deviation")?;
                let limits = [-1.0, 1.0].map(|side| mean + side * NORMAL_MAX_SIGMAS * deviation);
                let within = table.get("within").map_or(Ok(limits), ordered_pair)?;
                if deviation < 0.0 || !(within[0]..=within[1]).contains(&mean) {
                    let help =
                        "give a standard deviation of at least 0, and a mean inside `within`";
                    return Err(node.error("invalid normal distribution").help(help));
                }
                Ok(Self::Normal {
                    mean,
                    deviation,
                    within: [within[0].max(limits[0]), within[1].min(limits[1])],
                })
            }
            ("range" | "uniform_integer", None) => {
                let ends = ordered_pair(node)?;
                let is_integer = |end: &f64| end.fract() == 0.0 && end.abs() < MAX_EXACT_INTEGER;
                if !ends.iter().all(is_integer) {
                    let help = "give integer bounds below 2^53, or use `range` with `steps`";
                    return Err(node.error("the bounds must be integers").help(help));
                }
                Ok(Self::Integers(ends))
            }
            ("log_range", None) | (_, Some(..2 | MAX_RUNS..)) => {
                let help = "give `steps`: the number of values, including both bounds";
                let problem = format!("a range needs at least 2 steps, and fewer than {MAX_RUNS}");
                Err(table.nearest("steps").error(problem).help(help))
            }
            _ => match (ordered_pair(node)?, method.starts_with("log")) {
                ([..=0.0, _], true) => Err(node
                    .error("a logarithmic scale needs positive bounds")
                    .help("give bounds above zero")),
                (ends, is_log) => Ok(Self::Range {
                    ends,
                    steps: steps.unwrap_or(1),
                    is_log,
                }),
            },
        }
    }
}

impl Axis {
    /// One axis for each value in `table`.
    pub fn read_all(table: &Node) -> Result<Vec<Self>, InputError> {
        let is_method = |node: &Node| {
            let mut keys = METHODS.iter().chain(&["steps", "within"]);
            keys.any(|key| node.get(key).is_some()) || has_misspelt_method(node)
        };
        let mut axes: Vec<Self> = Vec::new();
        for (keys, node) in leaves(table, is_method)? {
            if axes.len() == MAX_AXES {
                let error = node.error(format!("at most {MAX_AXES} keys may vary"));
                return Err(error.help("use * in a key to cover several joints with one"));
            }
            if axes.iter().any(|axis| axis.keys == keys) {
                let error = node.error(format!("`{}` is given twice", keys.join(".")));
                return Err(error.help("give each key once"));
            }
            let (values, is_random) = match node.entries().is_ok() && is_method(&node) {
                true => Self::read_method(&node)?,
                false => (listed(&node)?, false),
            };
            axes.push(Self {
                keys,
                node,
                values,
                is_random,
            });
        }
        Ok(axes)
    }

    fn read_method(table: &Node) -> Result<(Values, bool), InputError> {
        table.read::<Keys>()?;
        let given: Vec<_> = METHODS
            .iter()
            .filter(|method| table.get(method).is_some())
            .collect();
        let [&method] = given[..] else {
            let error = table.error("expected exactly one range or distribution");
            return Err(error.help(format!("give one of: {}", METHODS.join(", "))));
        };
        for (key, owner) in [("steps", "range"), ("within", "normal")] {
            if let Some(node) = table.get(key).filter(|_| !method.ends_with(owner)) {
                let error = node.error(format!("`{method}` takes no `{key}`"));
                return Err(error.help("remove it; `repeats` sets the number of random samples"));
            }
        }
        Ok((Values::read(table, method)?, !method.ends_with("range")))
    }

    pub fn name(&self) -> String {
        self.keys.join(".")
    }

    /// The axis's location in the file.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// The values, if they are an explicit list.
    pub fn listed_mut(&mut self) -> Option<&mut Vec<Node>> {
        match &mut self.values {
            Values::Listed(items) => Some(items),
            _ => None,
        }
    }

    fn choices(&self) -> u64 {
        match self.values {
            Values::Listed(ref items) => items.len() as u64,
            Values::Integers([first, last]) => (last - first) as u64 + 1,
            Values::Range { steps, .. } => steps,
            Values::Normal { .. } => 1,
        }
    }

    /// The factor by which this axis multiplies the number of runs.
    pub fn count(&self) -> u64 {
        if self.is_random { 1 } else { self.choices() }
    }

    /// The value at `index` of [`count`](Self::count), or a random sample from `noise`.
    pub fn pick(&self, index: u64, mut noise: Noise) -> Node {
        let fraction = match self.is_random {
            true => noise.uniform(),
            false => index as f64 / (self.count() - 1).max(1) as f64,
        };
        let index = match self.is_random {
            true => ((fraction * self.choices() as f64) as u64).min(self.choices() - 1),
            false => index,
        };
        let (value, [min, max]) = match self.values {
            Values::Listed(ref items) => return items[index as usize].clone(),
            Values::Integers([first, _]) => return self.number(first + index as f64),
            Values::Range { ends, is_log, .. } if is_log => {
                (ends[0] * libm::pow(ends[1] / ends[0], fraction), ends)
            }
            Values::Range { ends, .. } => (ends[0] * (1.0 - fraction) + ends[1] * fraction, ends),
            Values::Normal {
                mean,
                deviation,
                within,
            } => {
                let mut samples = (0..1000).map(|_| mean + deviation * noise.normal());
                let inside = samples.find(|value| (within[0]..=within[1]).contains(value));
                (inside.unwrap_or(mean), within)
            }
        };
        // Round to twelve digits, so that a third of 0.3 is 0.1 and a symmetric range contains 0.
        let is_negligible = min < 0.0 && value.abs() < 1e-12 * (max - min);
        let rounded = format!("{:.11e}", if is_negligible { 0.0 } else { value }).parse();
        self.number(rounded.unwrap_or(value).clamp(min, max))
    }

    /// An integral value becomes an integer, since some keys accept only integers.
    fn number(&self, value: f64) -> Node {
        match value.fract() == 0.0 && value.abs() < MAX_EXACT_INTEGER {
            true => self.node.with_scalar(value as i64),
            false => self.node.with_scalar(value),
        }
    }

    /// The length of [`validation_samples`](Self::validation_samples).
    pub fn validation_count(&self) -> usize {
        match &self.values {
            Values::Listed(items) => items.len(),
            Values::Integers(_) => 2,
            Values::Range { .. } | Values::Normal { .. } => 3,
        }
    }

    /// The values to validate before the first run: a whole list, or the bounds and one between.
    pub fn validation_samples(&self) -> Vec<Node> {
        let ends = match self.values {
            Values::Listed(ref items) => return items.clone(),
            Values::Integers(ends) => return ends.map(|end| self.number(end)).into(),
            Values::Range { ends, .. } | Values::Normal { within: ends, .. } => ends,
        };
        let between = self.pick(1, Noise::new(0, ""));
        vec![self.number(ends[0]), between, self.number(ends[1])]
    }
}

#[cfg(test)]
mod tests {
    use twinstep_input::config::Source;

    use super::*;

    fn axis(text: &str) -> Axis {
        let table = Node::parse(&Source::inline("", format!("key = {text}"))).unwrap();
        Axis::read_all(&table).unwrap().remove(0)
    }

    fn values(axis: &Axis, count: u64) -> Vec<f64> {
        let pick = |index| axis.pick(index % axis.count(), Noise::new(index, "key"));
        (0..count)
            .map(|index| pick(index).read().unwrap())
            .collect()
    }

    #[test]
    fn ranges_include_both_bounds_and_round_intermediate_values() {
        for (text, expected) in [
            ("{ range = [0, 0.3], steps = 4 }", &[0.0, 0.1, 0.2, 0.3][..]),
            ("{ range = [-0.1, 0.2], steps = 4 }", &[-0.1, 0.0, 0.1, 0.2]),
            ("{ range = ['500 ms', 1], steps = 3 }", &[0.5, 0.75, 1.0]),
            (
                "{ log_range = [1e-4, 1e-2], steps = 3 }",
                &[1e-4, 1e-3, 1e-2],
            ),
            ("{ range = [-1, 2] }", &[-1.0, 0.0, 1.0, 2.0]),
        ] {
            let axis = axis(text);
            assert_eq!(values(&axis, axis.count()), expected, "{text}");
        }
    }

    #[test]
    fn samples_have_the_mean_and_standard_deviation_of_their_distribution() {
        let half_normal = (2.0 / std::f64::consts::PI).sqrt();
        for (text, mean, deviation) in [
            ("{ uniform = [1, 4] }", 2.5, 0.866),
            ("{ log_uniform = [1, 2.718282] }", 1.718, 0.492),
            ("{ uniform_integer = [1, 3] }", 2.0, 0.816),
            ("{ choice = [0, 0, 0, 2] }", 0.5, 0.866),
            ("{ normal = [3, 0.5] }", 3.0, 0.5),
            ("{ normal = [0, 1], within = [0, 9] }", half_normal, 0.603),
        ] {
            let samples = values(&axis(text), 20_000);
            let found = samples.iter().sum::<f64>() / 20_000.0;
            let variance = samples.iter().map(|x| (x - found).powi(2)).sum::<f64>() / 20_000.0;
            assert!((found - mean).abs() < 0.02, "{text}: {found}");
            assert!((variance.sqrt() - deviation).abs() < 0.02, "{text}");
        }
    }
}
