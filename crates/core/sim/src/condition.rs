//! Conditions on outputs, such as `abs(arm.elbow_joint.current) > 2`.

use crate::{Interface, suggest};

const MAX_TEXT_LENGTH: usize = 1000;
const SYNTAX_HELP: &str = "write SIGNAL or abs(SIGNAL), then <, <=, >, >=, == or !=, then a number in \
                    the signal's unit, as in \"abs(arm.elbow_joint.current) > 2\"; join several \
                    with `and` or `or`";

type Relation = fn(&f64, &f64) -> bool;

const RELATIONS: [(&str, Relation); 6] = [
    ("<", f64::lt),
    ("<=", f64::le),
    (">", f64::gt),
    (">=", f64::ge),
    ("==", f64::eq),
    ("!=", f64::ne),
];

/// What is wrong with a condition, and how to fix it.
type ParseError = (String, String);

#[derive(Clone, Debug)]
struct Comparison {
    /// The comparison is true if it is true for any of these outputs.
    outputs: Vec<usize>,
    by_magnitude: bool,
    relation: Relation,
    threshold: f64,
}

impl Comparison {
    fn parse(text: &str, interface: &Interface) -> Result<Self, ParseError> {
        let malformed = || {
            (
                format!("`{text}` is not a comparison"),
                SYNTAX_HELP.to_owned(),
            )
        };
        let is_sign = |c: char| "<>=!".contains(c);
        let (subject, rest) = text.split_at(text.find(is_sign).ok_or_else(malformed)?);
        let number = rest.trim_start_matches(is_sign);
        let sign = &rest[..rest.len() - number.len()];
        let relation = RELATIONS.iter().find(|relation| relation.0 == sign);
        let threshold = number.trim().parse().ok().filter(|n: &f64| n.is_finite());
        let (Some(&(_, relation)), Some(threshold)) = (relation, threshold) else {
            return Err(malformed());
        };
        let inner = (subject.trim().strip_prefix("abs"))
            .and_then(|rest| rest.trim_start().strip_prefix('(')?.strip_suffix(')'));
        let signal = inner.unwrap_or(subject).trim();
        let outputs = interface.outputs_matching(signal);
        if outputs.is_empty() {
            if signal.is_empty() || signal.contains(['(', ')', ' ']) {
                return Err(malformed());
            }
            let suggestion = suggest(signal, interface.outputs.iter().map(|output| &output.name));
            return Err((
                format!("no output matches `{signal}`"),
                format!("{suggestion} (`twinstep signals` lists them all)"),
            ));
        }
        Ok(Self {
            outputs,
            by_magnitude: inner.is_some(),
            relation,
            threshold,
        })
    }

    fn holds(&self, outputs: &[f64]) -> bool {
        let values = self.outputs.iter().map(|&index| outputs[index]);
        values
            .map(|value| {
                if self.by_magnitude {
                    value.abs()
                } else {
                    value
                }
            })
            .any(|value| (self.relation)(&value, &self.threshold))
    }
}

/// An OR of groups of comparisons, each group joined by AND.
#[derive(Clone, Debug)]
pub(crate) struct Condition(Vec<Vec<Comparison>>);

impl Condition {
    pub fn parse(text: &str, interface: &Interface) -> Result<Self, ParseError> {
        if text.len() > MAX_TEXT_LENGTH {
            return Err((
                format!("a condition has at most {MAX_TEXT_LENGTH} characters"),
                "use * in a name to cover several signals with one comparison".to_owned(),
            ));
        }
        let words: Vec<_> = text.split_whitespace().collect();
        let alternative = |words: &[&str]| {
            let comparisons = words.split(|word| word.eq_ignore_ascii_case("and"));
            comparisons
                .map(|words| Comparison::parse(&words.join(" "), interface))
                .collect()
        };
        let alternatives = words.split(|word| word.eq_ignore_ascii_case("or"));
        alternatives
            .map(alternative)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    pub fn holds(&self, outputs: &[f64]) -> bool {
        let mut alternatives = self.0.iter();
        alternatives.any(|all| all.iter().all(|comparison| comparison.holds(outputs)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Signal;

    fn parse(text: &str) -> Result<Condition, ParseError> {
        let signal = |name: &str| Signal {
            name: name.to_owned(),
            unit: String::new(),
            description: String::new(),
        };
        let interface = Interface {
            outputs: ["cart.left.speed", "cart.right.speed"].map(signal).into(),
            ..Interface::default()
        };
        Condition::parse(text, &interface)
    }

    #[test]
    fn and_binds_tighter_than_or_and_a_star_means_any() {
        for (text, expected) in [
            ("cart.left.speed>2", false),
            ("abs( cart.left.speed ) > 2", true),
            ("cart.left.speed <= -3e0", true),
            ("cart.left.speed < -3", false),
            ("cart.*.speed == 1", true),
            ("cart.right.speed != 1", false),
            ("cart.*.speed >= 1 and cart.left.speed > 0", false),
            (
                "cart.*.speed > 0 or cart.*.speed > 5 and cart.*.speed > 9",
                true,
            ),
        ] {
            assert_eq!(parse(text).unwrap().holds(&[-3.0, 1.0]), expected, "{text}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for text in [
            "",
            "cart.left.speed",
            "cart.left.speed = 2",
            "cart.left.speed > 2 m/s",
            "cart.left.speed > 1,5",
            "cart.left.speed > nan",
            "cart.left.speed > 1 and",
            "abs(cart.left.speed > 1",
            "0 < cart.left.speed < 1",
            "cart.left.speed ≥ 1",
        ] {
            assert_eq!(parse(text).unwrap_err().1, SYNTAX_HELP, "{text}");
        }
        let (_, help) = parse("cart.left.sped > 1").unwrap_err();
        assert!(help.starts_with("did you mean `cart.left.speed`?"));
        assert!(parse(&"cart.*.speed > 1 or ".repeat(99)).is_err());
    }
}
