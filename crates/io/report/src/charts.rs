//! The data of a chart against time.

use serde_json::{Value, json};
use twinstep_sim::{Chart, Interface};

use super::envelope::Envelope;
use super::numbers::{is_drawable, prefixed, rounded};

/// The data of `chart`, as one plot for each unit among its outputs.
pub(super) fn chart(chart: &Chart, interface: &Interface, envelope: &Envelope) -> Vec<Value> {
    let (mut outputs, mut plots) = (interface.outputs_matching(&chart.signals), Vec::new());
    while let Some(&first) = outputs.first() {
        let has_unit = |&i: &usize| interface.outputs[i].unit == interface.outputs[first].unit;
        let own: Vec<usize>;
        (own, outputs) = outputs.into_iter().partition(has_unit);
        plots.extend(plot(&chart.title, &own, interface, envelope));
    }
    plots
}

fn plot(
    title: &str,
    outputs: &[usize],
    interface: &Interface,
    envelope: &Envelope,
) -> Option<Value> {
    let signals: Vec<_> = outputs.iter().map(|&i| &interface.outputs[i]).collect();
    let curves: Vec<_> = outputs.iter().map(|&i| envelope.extremes(i)).collect();
    let [low, high] = range(curves.iter().flatten());
    let (factor, unit) = prefixed(low.abs().max(high.abs()), &signals.first()?.unit);
    let names: Vec<_> = signals.iter().map(|signal| signal.name.as_str()).collect();
    let series = |(name, curve): (String, &Vec<[f64; 2]>)| {
        // Keep four significant digits of the variation, whatever its offset from zero.
        let [low, high] = range(curve.iter());
        let offset = low.abs().max(high.abs()) / (high - low);
        let digits = 4 + (offset.log10().ceil() as usize).min(8);
        let side = |side: usize| -> Vec<_> {
            let value = |pair| is_drawable(pair).then(|| rounded(pair[side] * factor, digits));
            curve.iter().map(value).collect()
        };
        json!({ "name": name, "low": side(0), "high": side(1) })
    };
    let series: Vec<_> = legend(&names)
        .into_iter()
        .zip(&curves)
        .map(series)
        .collect();
    Some(json!({ "title": title, "unit": unit, "series": series }))
}

/// The minimum and the maximum value that can be drawn.
fn range<'a>(pairs: impl Iterator<Item = &'a [f64; 2]>) -> [f64; 2] {
    let values = pairs.filter(|pair| is_drawable(pair)).flatten();
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &value| {
        [low.min(value), high.max(value)]
    })
}

/// The names of signals without the dotted parts that they all share.
fn legend(names: &[&str]) -> Vec<String> {
    let shorten = |name: &&str| {
        let is_shared = |&(place, part): &(usize, &str)| {
            let has_it = |other: &&str| other.split('.').nth(place) == Some(part);
            names.iter().all(has_it)
        };
        let own = name.split('.').enumerate().filter(|part| !is_shared(part));
        match own.map(|(_, part)| part).collect::<Vec<_>>() {
            parts if parts.is_empty() => (*name).to_owned(),
            parts => parts.join("."),
        }
    };
    names.iter().map(shorten).collect()
}
