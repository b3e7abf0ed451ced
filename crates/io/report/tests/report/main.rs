//! Tests of the crate through its public interface.

#[path = "../../../recording/tests/recording/fixtures.rs"]
mod fixtures;

use serde_json::{Value, json};
use twinstep_report::{Outcome, Plot, Report, Series, Sheet, Stroke, Verdict};
use twinstep_sim::{FaultPhase, Nanos, Ring};

use fixtures::{cranes, jam};

/// The data that a page's scripts draw.
fn data(html: &str) -> Value {
    let (_, rest) = html.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn numbers(list: &Value) -> impl Iterator<Item = f64> {
    list.as_array().unwrap().iter().map(|n| n.as_f64().unwrap())
}

#[test]
fn one_step_peaks_survive_a_long_run_that_allocates_nothing() {
    let mut report = Report::new(&cranes(&["crane"]));
    let memory = allocation_counter::measure(|| {
        for tick in 0..=3_600_000 {
            let current = match tick {
                1_234_567 => 9.0,
                3_600_000 => -7.0,
                _ => 1.0,
            };
            let position = tick as f64 * 1e-6;
            report.sample(
                Nanos::from_millis(tick),
                &[position, 0.0, current, 0.0, 0.0, 0.0],
            );
        }
    });
    assert_eq!(memory.count_total, 0);
    let html = report.html(&Outcome::default());
    assert!(html.len() < 300_000);
    let data = data(&html);
    let series = &data["charts"][0]["series"][0];
    assert_eq!(series["name"], "slide");
    assert_eq!(numbers(&series["low"]).last(), Some(-7.0));
    let timed = numbers(&series["high"]).zip(numbers(&data["run"]["times"]));
    let peaks: Vec<_> = timed.filter(|&(high, _)| high != 1.0).collect();
    assert!(matches!(peaks[..], [(9.0, time)] if (time - 1234.567).abs() < 3600.0 / 1400.0));
    let motion = &data["run"]["mechanisms"][0];
    assert_eq!(numbers(&motion["times"]).last(), Some(3600.0));
    for (frame, time) in numbers(&motion["times"]).enumerate() {
        let position = motion["positions"][frame][0].as_f64().unwrap();
        assert!((position - time * 1e-3).abs() < 1e-4);
    }
}

#[test]
fn the_view_gets_each_joint_with_its_kind_and_axis() {
    let mut report = Report::new(&cranes(&["crane"]));
    report.sample(Nanos::ZERO, &[0.0; 6]);
    let data = data(&report.html(&Outcome::default()));
    let links = &data["run"]["mechanisms"][0]["links"];
    for (link, slides, axis) in [(1, true, [1.0, 0.0, 0.0]), (2, false, [0.0, -1.0, 0.0])] {
        let joint = &links[link]["joint"];
        assert_eq!(joint["slides"], slides);
        assert!(
            numbers(&joint["axis"])
                .zip(axis)
                .all(|(a, b)| (a - b).abs() < 1e-12)
        );
    }
}

#[test]
fn empty_and_diverged_runs_make_valid_pages() {
    let mut report = Report::new(&cranes(&["crane"]));
    assert!(report.html(&Outcome::default()).contains("no samples"));
    for (tick, value) in (0..).zip([0.002, 1e300, f64::INFINITY, f64::NAN]) {
        report.sample(Nanos::from_millis(20 * tick), &[value; 6]);
    }
    let outcome = Outcome {
        passed: true,
        aborted: Some("it diverged".to_owned()),
        ..Outcome::default()
    };
    let html = report.html(&outcome);
    assert!(html.contains("<strong>Aborted</strong> <span>it diverged"));
    let data = data(&html);
    let chart = &data["charts"][0];
    assert_eq!(chart["unit"], "mA");
    assert_eq!(chart["series"][0]["high"], json!([2.0, null, null, null]));
    assert_eq!(data["run"]["mechanisms"][0]["times"], json!([0.0]));
}

#[test]
fn endless_events_are_counted_and_do_not_crowd_out_a_fault() {
    let mut report = Report::new(&cranes(&["crane"]));
    report.sample(Nanos::ZERO, &[0.0; 6]);
    for tick in 0..10_000 {
        report.note(Nanos(tick), "reset");
    }
    report.fault(Nanos::from_millis(1000), &jam(3, FaultPhase::Active));
    report.fault(Nanos::from_millis(2500), &jam(3, FaultPhase::Ended));
    let html = report.html(&Outcome::default());
    assert!(html.contains("9800 later events"));
    let text = "jam at crane.pivot, severity 0.1";
    let expected = json!({ "label": "F1", "start": 1.0, "end": 2.5, "text": text });
    assert_eq!(data(&html)["run"]["marks"][200], expected);
}

#[test]
fn markup_in_any_text_is_escaped() {
    let markup = || "\"></script><blink>".to_owned();
    let mut report = Report::new(&cranes(&[&markup()]));
    report.sample(Nanos::ZERO, &[0.0; 6]);
    report.note(Nanos::ZERO, &markup());
    let run = report.html(&Outcome {
        title: markup(),
        description: markup(),
        passed: false,
        aborted: Some(markup()),
        facts: vec![(markup(), markup())],
        checks: vec![Verdict {
            name: markup(),
            signal: markup(),
            requirement: markup(),
            passed: false,
            value: Some(1.0),
            unit: markup(),
            time: None,
        }],
        lateness: vec![(markup(), 1)],
    });
    let series = Series::new(&markup(), Stroke::Line, [[1.0, 2.0], [2.0, f64::NAN]]);
    let plot = Plot::new(&markup(), &markup(), &markup(), vec![series]);
    let bench = Sheet::new(&markup())
        .heading(&markup())
        .text(&markup())
        .table(&[vec![markup()], vec![markup()]])
        .plots(&[plot])
        .html();
    for html in [&run, &bench] {
        assert!(!html.contains("<blink"));
        assert_eq!(html.matches("</script>").count(), 2);
    }
    let series =
        json!({ "stroke": "line", "name": markup(), "x": [1.0, null], "low": [2.0, null] });
    assert_eq!(data(&bench)["plots"][0]["series"][0], series);
}

#[test]
fn a_ring_keeps_each_peak_in_its_place_without_allocating() {
    let mut interface = cranes(&["crane"]);
    interface.rings.push(Ring {
        title: "Currents".to_owned(),
        part: "joint".to_owned(),
        signals: "crane.*.current".to_owned(),
    });
    let mut report = Report::new(&interface);
    let memory = allocation_counter::measure(|| {
        for tick in 0..100_000 {
            let pivot = if tick == 54_321 { -9.0 } else { 1.0 };
            report.sample(Nanos::from_millis(tick), &[0.0, 0.0, 3.0, 0.0, 0.0, pivot]);
        }
    });
    assert_eq!(memory.count_total, 0);

    let ring = &data(&report.html(&Outcome::default()))["run"]["rings"][0];
    let (levels, peaks) = (ring["levels"].as_str().unwrap(), &ring["peaks"]);
    assert_eq!(peaks["scale"], 9.0);
    let value = |level| levels.find(level).unwrap() as i32 / 5 - 9;
    let peaks: Vec<_> = (peaks["values"].as_str().unwrap().chars().map(value)).collect();
    let before = numbers(&ring["times"]).filter(|&time| time <= 54.321);
    let mut expected = [3, 1].repeat(numbers(&ring["times"]).count());
    expected[2 * before.count() - 1] = -9;
    assert_eq!(peaks, expected);
}
