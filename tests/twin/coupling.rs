//! What the exchange period costs in accuracy. The table that this prints is in `docs/validation/coupling.md`.

use twinstep::Scenario;

use crate::bench::{EXACT_SENSORS, distances, peak, tool_path};

const PERIODS: [f64; 6] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0];

/// For each period but the first, how far the tool strays from its path at the first, in µm.
fn study(kind: &str, frequency: f64) -> Vec<f64> {
    let run = |period: f64| {
        let settings = [
            "step=0.25 ms".to_owned(),
            "fault=[]".to_owned(),
            "check=[{signal='arm.*.tracking_error', statistic='rms', max=1}]".to_owned(),
            format!("plant.arm.{EXACT_SENSORS}"),
            format!(
                "controller.follower={{kind='{kind}', period='{period} ms', settings.frequency={frequency}}}"
            ),
        ];
        tool_path(Scenario::load("computed_torque", &settings).unwrap())
    };
    let runs = PERIODS.map(run);
    let strays = runs.iter().zip(PERIODS).map(|((path, summary), period)| {
        let strayed = 1e6 * peak(distances(path, &runs[0].0));
        let (error, notices) = (1e3 * summary.checks[0].value.unwrap(), &summary.notices);
        println!(
            "{kind} {frequency}, {period} ms: {strayed:.1} µm, {error:.3} mrad rms {notices:?}"
        );
        strayed
    });
    strays.skip(1).collect()
}

#[test]
fn a_longer_period_costs_more_the_tighter_the_loop_that_crosses_the_bridge() {
    let streamed = study("follower", 0.0);
    let (soft, stiff) = (
        study("computed_torque", 40.0),
        study("computed_torque", 80.0),
    );
    assert!(streamed.is_sorted() && soft.is_sorted() && stiff.is_sorted());
    assert!(streamed[4] < soft[4] && soft[4] < stiff[4]);
}
