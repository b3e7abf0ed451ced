//! Declared, described and validated parameters, and the standard parameter services.
//!
//! r2r's own handler supports neither ranges nor read-only parameters.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::rc::Rc;

use r2r::rcl_interfaces::msg::{
    self, FloatingPointRange, ListParametersResult, ParameterDescriptor, ParameterType,
    SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::{Node, ParameterValue};
use twinstep_sim::suggest;

use crate::endpoints::advertise;

#[derive(Clone, Default)]
struct Declared {
    descriptor: ParameterDescriptor,
    value: msg::ParameterValue,
    default: String,
}

/// The overrides given at start-up, and the parameters declared so far. All are read-only.
#[derive(Default)]
pub struct Parameters {
    overrides: BTreeMap<String, ParameterValue>,
    declared: Vec<Declared>,
}

fn wrong_type(name: &str, value: &ParameterValue, expected: &str) -> String {
    format!(
        "parameter `{name}` must be {expected}, but its type is {}",
        value.type_name()
    )
}

impl Parameters {
    /// Reads this node's overrides from the command line and parameter files.
    pub fn of(node: &str) -> Self {
        let mut overrides = crate::overrides::read(node);
        overrides.retain(|name, value| {
            // Other client libraries declare these on every node, so shared files set them.
            let is_ignored =
                name == "start_type_description_service" || name.starts_with("qos_overrides.");
            if is_ignored {
                tracing::warn!("parameter `{name}` has no effect on this node");
            }
            // An empty list has no type.
            !is_ignored && *value != ParameterValue::NotSet
        });
        Self {
            overrides,
            declared: Vec::new(),
        }
    }

    fn declare(
        &mut self,
        name: &str,
        about: &str,
        default: impl fmt::Debug,
        type_: u8,
    ) -> &mut Declared {
        let (name, description) = (name.to_owned(), about.to_owned());
        let index = self.declared.len();
        self.declared.push(Declared {
            descriptor: ParameterDescriptor {
                name,
                description,
                type_,
                read_only: true,
                ..Default::default()
            },
            value: msg::ParameterValue {
                type_,
                ..Default::default()
            },
            default: format!("{default:?}"),
        });
        &mut self.declared[index]
    }

    /// Declares and reads a boolean.
    pub fn flag(&mut self, name: &str, default: bool, about: &str) -> Result<bool, String> {
        let flag = match self.overrides.remove(name) {
            None => default,
            Some(ParameterValue::Bool(flag)) => flag,
            Some(other) => return Err(wrong_type(name, &other, "true or false")),
        };
        self.declare(name, about, default, ParameterType::PARAMETER_BOOL as u8)
            .value
            .bool_value = flag;
        Ok(flag)
    }

    /// Declares and reads a number, which may be written as an integer.
    pub fn number(
        &mut self,
        name: &str,
        default: f64,
        range: RangeInclusive<f64>,
        about: &str,
    ) -> Result<f64, String> {
        let number = match self.overrides.remove(name) {
            None => default,
            Some(ParameterValue::Double(number)) => number,
            Some(ParameterValue::Integer(number)) => number as f64,
            Some(other) => return Err(wrong_type(name, &other, "a number")),
        };
        let (from_value, to_value) = (*range.start(), *range.end());
        if !range.contains(&number) {
            return Err(format!(
                "parameter `{name}` cannot be {number}: use {from_value} to {to_value}"
            ));
        }
        let declared = self.declare(name, about, default, ParameterType::PARAMETER_DOUBLE as u8);
        declared.descriptor.floating_point_range = vec![FloatingPointRange {
            from_value,
            to_value,
            step: 0.0,
        }];
        declared.value.double_value = number;
        Ok(number)
    }

    /// Declares and reads a string.
    pub fn text(&mut self, name: &str, default: &str, about: &str) -> Result<String, String> {
        let text = match self.overrides.remove(name) {
            None => default.to_owned(),
            Some(ParameterValue::String(text)) => text,
            Some(other) => return Err(wrong_type(name, &other, "a string")),
        };
        self.declare(name, about, default, ParameterType::PARAMETER_STRING as u8)
            .value
            .string_value = text.clone();
        Ok(text)
    }

    /// Declares and reads a string that may be left empty.
    pub fn optional(&mut self, name: &str, about: &str) -> Result<Option<String>, String> {
        Ok(Some(self.text(name, "", about)?).filter(|text| !text.is_empty()))
    }

    /// Declares and reads one of `choices`, of which the first is the default.
    pub fn choice(&mut self, name: &str, choices: &[&str], about: &str) -> Result<String, String> {
        let text = self.text(name, choices[0], about)?;
        if !choices.contains(&text.as_str()) {
            return Err(format!(
                "parameter `{name}` cannot be `{text}`: {}",
                suggest(&text, choices)
            ));
        }
        if let Some(declared) = self.declared.last_mut() {
            declared.descriptor.additional_constraints = format!("One of: {}.", choices.join(", "));
        }
        Ok(text)
    }

    /// As [`Self::choice`], but returns the value paired with the chosen name.
    pub fn pick<T: Copy>(
        &mut self,
        name: &str,
        choices: &[(&str, T)],
        about: &str,
    ) -> Result<T, String> {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        let chosen = self.choice(name, &names, about)?;
        let index = names.iter().position(|name| *name == chosen);
        Ok(choices[index.unwrap_or_default()].1)
    }

    /// Declares and reads `N` numbers or none, as a list or a comma-separated string.
    pub fn numbers<const N: usize>(
        &mut self,
        name: &str,
        about: &str,
    ) -> Result<Option<[f64; N]>, String> {
        let list = match self.overrides.remove(name) {
            None => Vec::new(),
            Some(ParameterValue::DoubleArray(list)) => list,
            Some(ParameterValue::IntegerArray(list)) => list.iter().map(|&n| n as f64).collect(),
            Some(ParameterValue::String(text)) => {
                (text.trim_matches(['[', ']', ' ']).split_terminator(','))
                    .map(|number| number.trim().parse().unwrap_or(f64::NAN))
                    .collect()
            }
            Some(other) => return Err(wrong_type(name, &other, "a list of numbers")),
        };
        if ![0, N].contains(&list.len()) || !list.iter().all(|number| number.is_finite()) {
            return Err(format!(
                "parameter `{name}` cannot be {list:?}: give {N} finite numbers"
            ));
        }
        let type_ = ParameterType::PARAMETER_DOUBLE_ARRAY as u8;
        self.declare(name, about, [0.0; 0], type_)
            .value
            .double_array_value = list.clone();
        Ok(list.try_into().ok())
    }

    /// Declares and reads a list of strings, which may be one semicolon-separated string.
    pub fn list(
        &mut self,
        name: &str,
        default: &[&str],
        about: &str,
    ) -> Result<Vec<String>, String> {
        let mut list = match self.overrides.remove(name) {
            None => Vec::new(),
            Some(ParameterValue::StringArray(list)) => list,
            Some(ParameterValue::String(text)) => text.split(';').map(str::to_owned).collect(),
            Some(other) => return Err(wrong_type(name, &other, "a list of strings")),
        };
        list.retain(|item| !item.trim().is_empty());
        if list.is_empty() {
            list.extend(default.iter().map(|&item| item.to_owned()));
        }
        let declared = self.declare(
            name,
            about,
            default,
            ParameterType::PARAMETER_STRING_ARRAY as u8,
        );
        declared.value.string_array_value = list.clone();
        Ok(list)
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        self.declared
            .iter()
            .map(|declared| &declared.descriptor.name)
    }

    /// Fails if a parameter was given that has not been declared.
    pub fn refuse_unknown(&self) -> Result<(), String> {
        match self.overrides.keys().next() {
            Some(name) => Err(format!(
                "there is no parameter `{name}`: {}",
                suggest(name, self.names())
            )),
            None => Ok(()),
        }
    }

    /// The declarations of `names`, with an empty one for each name that has none.
    fn find(&self, names: Vec<String>) -> impl Iterator<Item = Declared> {
        let known = |name| {
            self.declared
                .iter()
                .find(|declared| declared.descriptor.name == name)
        };
        names
            .into_iter()
            .map(move |name| known(name).cloned().unwrap_or_default())
    }

    /// Advertises the six standard parameter services.
    pub fn serve(self, node: &mut Node) -> r2r::Result<()> {
        let this = &Rc::new(self);
        let refusal = || SetParametersResult {
            successful: false,
            reason: "this node's parameters are read-only: set them at start-up".to_owned(),
        };
        advertise::<ListParameters::Service, _>(
            node,
            "~/list_parameters",
            this,
            async |this, request| {
                let is_requested =
                    |name: &&String| request.prefixes.is_empty() || request.prefixes.contains(name);
                let names = this.names().filter(is_requested).cloned().collect();
                ListParameters::Response {
                    result: ListParametersResult {
                        names,
                        prefixes: Vec::new(),
                    },
                }
            },
        )?;
        advertise::<GetParameters::Service, _>(
            node,
            "~/get_parameters",
            this,
            async |this, request| GetParameters::Response {
                values: this.find(request.names).map(|found| found.value).collect(),
            },
        )?;
        advertise::<GetParameterTypes::Service, _>(
            node,
            "~/get_parameter_types",
            this,
            async |this, request| GetParameterTypes::Response {
                types: this
                    .find(request.names)
                    .map(|found| found.value.type_)
                    .collect(),
            },
        )?;
        advertise::<DescribeParameters::Service, _>(
            node,
            "~/describe_parameters",
            this,
            async |this, request| {
                let descriptors = this
                    .find(request.names)
                    .map(|found| found.descriptor)
                    .collect();
                DescribeParameters::Response { descriptors }
            },
        )?;
        advertise::<SetParameters::Service, _>(
            node,
            "~/set_parameters",
            this,
            async move |_, request| SetParameters::Response {
                results: vec![refusal(); request.parameters.len()],
            },
        )?;
        advertise::<SetParametersAtomically::Service, _>(
            node,
            "~/set_parameters_atomically",
            this,
            async move |_, _| SetParametersAtomically::Response { result: refusal() },
        )
    }
}

/// The declarations, for `--help`.
impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.declared.iter().try_for_each(
            |Declared {
                 descriptor,
                 default,
                 ..
             }| {
                let ParameterDescriptor {
                    name,
                    description,
                    additional_constraints,
                    ..
                } = descriptor;
                let about = format!("{description} {additional_constraints}");
                writeln!(
                    f,
                    "  {name} (default {default})\n      {}",
                    about.trim_end()
                )
            },
        )
    }
}
