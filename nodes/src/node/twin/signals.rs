//! Every output and every input of the scenario, by name.

use std::rc::Rc;

use r2r::twinstep_msgs::msg::{Signal, Signals};
use r2r::twinstep_msgs::srv::{ListSignals, SetInputs};
use r2r::{Node, QosProfile};

use super::feeds::{Column, Feeds};
use super::host::Host;
use super::settings::select;
use crate::endpoints::{header, offer, subscribe};
use crate::program::Fatal;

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

pub fn serve(node: &mut Node, host: &Rc<Host>, feeds: &mut Feeds) -> Result<(), Fatal> {
    let (outputs, settings) = (&host.interface.outputs, &host.settings);
    let shown = select("outputs", &settings.outputs, outputs, true).map_err(Fatal::input)?;
    let names: Vec<_> = shown.iter().map(|&at| outputs[at].name.clone()).collect();
    let shown = Column(shown);
    feeds.every(
        node,
        "outputs",
        settings.output_rate,
        move |sample, stamp| Signals {
            header: header(stamp, ""),
            names: names.clone(),
            values: shown.read(sample),
        },
    )?;
    // Each message may be about other inputs, so none displaces another.
    let qos = QosProfile::default().keep_last(100);
    subscribe(node, "inputs", qos, host, |host, message: Signals| {
        host.obey("inputs", pair(message.names, message.values), None);
    })?;
    offer::<SetInputs::Service, _>(node, "set_inputs", host, async |host, request| {
        let done = pair(request.names, request.values).and_then(|all| host.command(all, None));
        SetInputs::Response {
            success: done.is_ok(),
            message: done.err().unwrap_or_default(),
        }
    })?;
    offer::<ListSignals::Service, _>(node, "list_signals", host, async |host, _| {
        let inputs = host.interface.inputs.iter();
        let inputs = inputs.filter(|input| host.inputs.contains(&input.name));
        ListSignals::Response {
            inputs: inputs.map(describe).collect(),
            outputs: host.interface.outputs.iter().map(describe).collect(),
        }
    })?;
    Ok(())
}
