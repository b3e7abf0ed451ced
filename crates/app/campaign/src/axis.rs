//! The values that one key takes in a campaign: a list, a range or a distribution.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value as Json;
use twinstep_input::InputError;
use twinstep_input::config::{Node, split_key};
use twinstep_sim::{Nanos, Noise, is_misspelling};

use super::grid::MOST_RUNS;

/// The most values in one list. Each is tried before anything runs.
const MOST_LISTED: usize = 1024;
/// How many standard deviations [`Noise::normal`] reaches.
const NORMAL_REACH: f64 = 4.9;
/// Up to here a double holds every whole number.
const LARGEST_WHOLE: f64 = (1_u64 << 53) as f64;
/// The keys that make a table a way to vary a value.
pub(super) const WAYS: [&str; 7] = [
    "range",
    "log_range",
    "uniform",
    "log_uniform",
    "uniform_integer",
    "normal",
    "choice",
];

/// The keys that such a table may have. They are read one by one, each from its own line.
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
    /// Every whole number between these.
    Whole([f64; 2]),
    Span {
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
    /// Whether a run draws its value, rather than there being a run for each.
    is_drawn: bool,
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

/// The values within a table and the keys that lead to each, whether they are nested or dotted.
/// A table that `is_value` is not looked into.
pub(super) fn leaves(
    table: &Node,
    is_value: fn(&Node) -> bool,
) -> Result<Vec<(Vec<String>, Node)>, InputError> {
    let mut found = Vec::new();
    for (key, node) in table.entries()? {
        let keys = split_key(key);
        if keys.iter().any(String::is_empty) || keys.len() > 24 {
            let error = node.error(format!("`{key}` is not a key"));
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

/// Whether a table has a list under a key that is nearly one of [`WAYS`].
fn has_misspelt_way(table: &Node) -> bool {
    let mut entries = table.entries().unwrap_or_default().iter();
    entries.any(|(key, node)| {
        node.items().is_some() && WAYS.iter().any(|way| is_misspelling(key, way))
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
    match pair(node, "the least value and the greatest")? {
        [least, most] if least > most => Err(node
            .error("the first end is above the second")
            .help("swap them")),
        ends => Ok(ends),
    }
}

fn listed(node: &Node) -> Result<Values, InputError> {
    let items = node.items().unwrap_or(std::slice::from_ref(node));
    match items.len() {
        0 => Err(node.error("there is no value to take").help(
            "list at least one; a value that is itself a list goes inside another, as in [[]]",
        )),
        1..=MOST_LISTED => Ok(Values::Listed(items.to_vec())),
        _ => Err(node
            .error(format!("a list has at most {MOST_LISTED} values"))
            .help("use a `range`")),
    }
}

impl Values {
    /// The values that `table` gives under `way`, which is one of [`WAYS`].
    fn read(table: &Node, way: &str) -> Result<Self, InputError> {
        let node = table.nearest(way);
        let steps = table.get("steps").map(Node::read::<u64>).transpose()?;
        match (way, steps) {
            ("choice", _) => listed(node),
            ("normal", _) => {
                let [mean, deviation] = pair(node, "the mean and the standard deviation")?;
                let reach = [-1.0, 1.0].map(|side| mean + side * NORMAL_REACH * deviation);
                let within = table.get("within").map_or(Ok(reach), ordered_pair)?;
                if deviation < 0.0 || !(within[0]..=within[1]).contains(&mean) {
                    let help = "give a deviation from 0 up, and a mean that lies `within` the ends";
                    return Err(node.error("this is no normal distribution").help(help));
                }
                Ok(Self::Normal {
                    mean,
                    deviation,
                    within: [within[0].max(reach[0]), within[1].min(reach[1])],
                })
            }
            ("range" | "uniform_integer", None) => {
                let ends = ordered_pair(node)?;
                let is_whole = |end: &f64| end.fract() == 0.0 && end.abs() < LARGEST_WHOLE;
                if !ends.iter().all(is_whole) {
                    let help = "give whole ends below 2^53, or use `range` with `steps`";
                    return Err(node.error("this counts in whole numbers").help(help));
                }
                Ok(Self::Whole(ends))
            }
            ("log_range", None) | (_, Some(..2 | MOST_RUNS..)) => {
                let help = "give `steps`: the number of values, both ends included";
                let problem = format!("a range takes from 2 steps up, and under {MOST_RUNS}");
                Err(table.nearest("steps").error(problem).help(help))
            }
            _ => match (ordered_pair(node)?, way.starts_with("log")) {
                ([..=0.0, _], true) => Err(node
                    .error("a logarithmic scale does not reach zero")
                    .help("give ends above zero")),
                (ends, is_log) => Ok(Self::Span {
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
        let is_way = |node: &Node| {
            let mut keys = WAYS.iter().chain(&["steps", "within"]);
            keys.any(|key| node.get(key).is_some()) || has_misspelt_way(node)
        };
        let mut axes: Vec<Self> = Vec::new();
        for (keys, node) in leaves(table, is_way)? {
            if axes.iter().any(|axis| axis.keys == keys) {
                let error = node.error(format!("`{}` is given twice", keys.join(".")));
                return Err(error.help("give each key once"));
            }
            let (values, is_drawn) = match node.entries().is_ok() && is_way(&node) {
                true => Self::read_way(&node)?,
                false => (listed(&node)?, false),
            };
            axes.push(Self {
                keys,
                node,
                values,
                is_drawn,
            });
        }
        Ok(axes)
    }

    fn read_way(table: &Node) -> Result<(Values, bool), InputError> {
        table.read::<Keys>()?;
        let given: Vec<_> = WAYS.iter().filter(|way| table.get(way).is_some()).collect();
        let [&way] = given[..] else {
            let error = table.error("a value varies in exactly one way");
            return Err(error.help(format!("give one of: {}", WAYS.join(", "))));
        };
        for (key, owner) in [("steps", "range"), ("within", "normal")] {
            if let Some(node) = table.get(key).filter(|_| !way.ends_with(owner)) {
                let error = node.error(format!("`{way}` takes no `{key}`"));
                return Err(error.help("remove it; `repeats` says how often values are drawn"));
            }
        }
        Ok((Values::read(table, way)?, !way.ends_with("range")))
    }

    pub fn name(&self) -> String {
        self.keys.join(".")
    }

    /// Where it is written.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// The values, if they are listed one by one.
    pub fn listed_mut(&mut self) -> Option<&mut Vec<Node>> {
        match &mut self.values {
            Values::Listed(items) => Some(items),
            _ => None,
        }
    }

    fn choices(&self) -> u64 {
        match self.values {
            Values::Listed(ref items) => items.len() as u64,
            Values::Whole([first, last]) => (last - first) as u64 + 1,
            Values::Span { steps, .. } => steps,
            Values::Normal { .. } => 1,
        }
    }

    /// By how much it multiplies the number of runs.
    pub fn count(&self) -> u64 {
        if self.is_drawn { 1 } else { self.choices() }
    }

    /// The value at `index` of [`count`](Self::count), or else one drawn from `noise`.
    pub fn pick(&self, index: u64, mut noise: Noise) -> Node {
        let share = match self.is_drawn {
            true => noise.uniform(),
            false => index as f64 / (self.count() - 1).max(1) as f64,
        };
        let index = match self.is_drawn {
            true => ((share * self.choices() as f64) as u64).min(self.choices() - 1),
            false => index,
        };
        let (value, [least, most]) = match self.values {
            Values::Listed(ref items) => return items[index as usize].clone(),
            Values::Whole([first, _]) => return self.number(first + index as f64),
            Values::Span { ends, is_log, .. } if is_log => {
                (ends[0] * libm::pow(ends[1] / ends[0], share), ends)
            }
            Values::Span { ends, .. } => (ends[0] * (1.0 - share) + ends[1] * share, ends),
            Values::Normal {
                mean,
                deviation,
                within,
            } => {
                let mut draws = (0..1000).map(|_| mean + deviation * noise.normal());
                let inside = draws.find(|value| (within[0]..=within[1]).contains(value));
                (inside.unwrap_or(mean), within)
            }
        };
        // Twelve digits of the range's size, so that a third of 0.3 is 0.1, and its middle 0.
        let is_dust = least < 0.0 && value.abs() < 1e-12 * (most - least);
        let tidy = format!("{:.11e}", if is_dust { 0.0 } else { value }).parse();
        self.number(tidy.unwrap_or(value).clamp(least, most))
    }

    /// A whole number is written as one, since some keys take no other.
    fn number(&self, value: f64) -> Node {
        match value.fract() == 0.0 && value.abs() < LARGEST_WHOLE {
            true => self.node.with_scalar(value as i64),
            false => self.node.with_scalar(value),
        }
    }

    /// The values to try before anything runs: all that are listed, or the ends and one between.
    pub fn trials(&self) -> Vec<Node> {
        let ends = match self.values {
            Values::Listed(ref items) => return items.clone(),
            Values::Whole(ends) => return ends.map(|end| self.number(end)).into(),
            Values::Span { ends, .. } | Values::Normal { within: ends, .. } => ends,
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
    fn ranges_hold_both_ends_and_round_values_between() {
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
    fn draws_have_the_mean_and_the_deviation_of_their_distribution() {
        let half_normal = (2.0 / std::f64::consts::PI).sqrt();
        for (text, mean, deviation) in [
            ("{ uniform = [1, 4] }", 2.5, 0.866),
            ("{ log_uniform = [1, 2.718282] }", 1.718, 0.492),
            ("{ uniform_integer = [1, 3] }", 2.0, 0.816),
            ("{ choice = [0, 0, 0, 2] }", 0.5, 0.866),
            ("{ normal = [3, 0.5] }", 3.0, 0.5),
            ("{ normal = [0, 1], within = [0, 9] }", half_normal, 0.603),
        ] {
            let draws = values(&axis(text), 20_000);
            let found = draws.iter().sum::<f64>() / 20_000.0;
            let variance = draws.iter().map(|x| (x - found).powi(2)).sum::<f64>() / 20_000.0;
            assert!((found - mean).abs() < 0.02, "{text}: {found}");
            assert!((variance.sqrt() - deviation).abs() < 0.02, "{text}");
        }
    }
}
