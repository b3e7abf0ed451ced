//! Every output and every input of the scenario, by name.

use std::rc::Rc;

use r2r::twinstep_msgs::msg::{Signal, Signals};
use r2r::twinstep_msgs::srv::{ListSignals, SetInputs};
use r2r::{Node, QosProfile};

use super::context::TwinContext;
use super::publishers::{OutputIndices, Publishers};
use super::settings::select;
use crate::endpoints::{advertise, header, subscribe};
use crate::program::FatalError;

fn describe(signal: &twinstep_sim::Signal) -> Signal {
    Signal {
        name: signal.name.clone(),
        unit: signal.unit.clone(),
        description: signal.description.clone(),
    }
}

fn pair(names: Vec<String>, values: Vec<f64>) -> Result<Vec<(String, f64)>, String> {
    match [values.len(), names.len()] {
        [given, wanted] if given == wanted => Ok(names.into_iter().zip(values).collect()),
        [given, wanted] => Err(format!("there are {given} values for {wanted} names")),
    }
}

pub fn serve(
    node: &mut Node,
    context: &Rc<TwinContext>,
    publishers: &mut Publishers,
) -> Result<(), FatalError> {
    let (outputs, settings) = (&context.interface.outputs, &context.settings);
    let selected =
        select("outputs", &settings.outputs, outputs, true).map_err(FatalError::input)?;
    let names: Vec<_> = selected
        .iter()
        .map(|&at| outputs[at].name.clone())
        .collect();
    let selected = OutputIndices(selected);
    publishers.add_periodic(
        node,
        "outputs",
        settings.output_rate,
        move |sample, stamp| Signals {
            header: header(stamp, ""),
            names: names.clone(),
            values: selected.read(sample),
        },
    )?;
    // Messages may set different inputs, so a later one must not replace an earlier one.
    let qos = QosProfile::default().keep_last(100);
    subscribe(node, "inputs", qos, context, |context, message: Signals| {
        context.command_from_topic("inputs", pair(message.names, message.values), None);
    })?;
    advertise::<SetInputs::Service, _>(node, "set_inputs", context, async |context, request| {
        let done = pair(request.names, request.values).and_then(|all| context.command(all, None));
        SetInputs::Response {
            success: done.is_ok(),
            message: done.err().unwrap_or_default(),
        }
    })?;
    advertise::<ListSignals::Service, _>(node, "list_signals", context, async |context, _| {
        let inputs = context.interface.inputs.iter();
        let inputs = inputs.filter(|input| context.inputs.contains(&input.name));
        ListSignals::Response {
            inputs: inputs.map(describe).collect(),
            outputs: context.interface.outputs.iter().map(describe).collect(),
        }
    })?;
    Ok(())
}
