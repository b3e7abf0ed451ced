//! The FMU's `modelDescription.xml`.

use std::collections::BTreeSet;

use twinstep_sim::Interface;

use crate::variables::Variable;
use crate::{Model, units};

/// Escapes `text` for use as an XML attribute value.
fn escaped(text: &str) -> String {
    let is_invalid = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(is_invalid, " ").replace('&', "&amp;");
    text.replace('<', "&lt;").replace('"', "&quot;")
}

/// The name of the FMU's shared library, which must be a C identifier.
pub(crate) fn identifier(model: &Model) -> String {
    let plain = model
        .name
        .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("twinstep_{plain:.40}")
}

fn unit_definition(unit: &str) -> String {
    let base = units::base_unit(unit).map(|attributes| format!("<BaseUnit{attributes}/>"));
    let (name, base) = (escaped(&units::name(unit)), base.unwrap_or_default());
    format!("    <Unit name=\"{name}\">{base}</Unit>\n")
}

fn declaration(
    reference: usize,
    variable: Variable,
    model: &Model,
    interface: &Interface,
) -> String {
    let (causality, variability, start) = match variable {
        Variable::Time => ("independent", "continuous", String::new()),
        Variable::Seed => ("parameter", "fixed", format!(r#" start="{}""#, model.seed)),
        Variable::TraceHash => ("local", "discrete", String::new()),
        Variable::Input(_) => ("input", "continuous", r#" start="0""#.to_owned()),
        Variable::Output(_) => ("output", "continuous", String::new()),
        Variable::Connected(_) => ("parameter", "tunable", r#" start="false""#.to_owned()),
        Variable::Severity(site) => {
            let min = interface.faults[site].min_severity.max(f64::MIN);
            let max = interface.faults[site].max_severity.min(f64::MAX);
            (
                "parameter",
                "tunable",
                format!(r#" start="0" min="{min:?}" max="{max:?}""#),
            )
        }
    };
    let unit = match variable.unit(interface) {
        "" => String::new(),
        unit => format!(r#" unit="{}""#, escaped(&units::name(unit))),
    };
    format!(
        "    <{} name=\"{}\" valueReference=\"{reference}\" causality=\"{causality}\" \
         variability=\"{variability}\"{unit}{start} description=\"{}\"/>\n",
        variable.type_name(),
        escaped(&variable.name(interface)),
        escaped(variable.description(interface)),
    )
}

/// The whole file.
pub(crate) fn describe(model: &Model, interface: &Interface, token: &str) -> String {
    let variables = Variable::list(interface);
    let used = variables.iter().map(|variable| variable.unit(interface));
    let used: BTreeSet<_> = used.filter(|unit| !unit.is_empty()).collect();
    let units: String = used.into_iter().map(unit_definition).collect();
    let (mut declarations, mut outputs, mut unknowns) = <(String, String, String)>::default();
    for (reference, &variable) in variables.iter().enumerate() {
        declarations += &declaration(reference, variable, model, interface);
        if let Variable::Output(_) = variable {
            // There is no direct feedthrough, so feedback does not form an algebraic loop.
            let output = format!("valueReference=\"{reference}\" dependencies=");
            outputs += &format!("    <Output {output}\"\" dependenciesKind=\"\"/>\n");
            let seed = format!("\"{}\" dependenciesKind=\"dependent\"", Variable::SEED);
            unknowns += &format!("    <InitialUnknown {output}{seed}/>\n");
        }
    }
    let stop = model
        .duration
        .map(|end| format!(r#" stopTime="{}""#, end.seconds()));
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="{name}" instantiationToken="{token}"
    description="The plants and faults of a twinstep scenario. An input is unset until it is first non-zero, or until its 'connected' parameter is true."
    generationTool="twinstep {version}" variableNamingConvention="flat">
  <CoSimulation modelIdentifier="{identifier}" fixedInternalStepSize="{step}"
      canHandleVariableCommunicationStepSize="true"
      canGetAndSetFMUState="true" canSerializeFMUState="true"/>
  <UnitDefinitions>
{units}  </UnitDefinitions>
  <LogCategories>
    <Category name="logStatusError" description="Why a call failed. Always on."/>
    <Category name="logEvents" description="Operator notices, such as a protective stop."/>
  </LogCategories>
  <DefaultExperiment startTime="0"{stop} stepSize="{period}"/>
  <ModelVariables>
{declarations}  </ModelVariables>
  <ModelStructure>
{outputs}{unknowns}  </ModelStructure>
</fmiModelDescription>
"#,
        name = escaped(&model.name),
        version = env!("CARGO_PKG_VERSION"),
        identifier = identifier(model),
        step = model.step.seconds(),
        period = model.period.seconds(),
        stop = stop.unwrap_or_default(),
    )
}
