//! Remaining life against the truth, on arms that wear out in simulation.

use std::collections::BTreeMap;

use twinstep_drives::AgeingSpec;
use twinstep_health::{Course, Indicators, Prognosis};
use twinstep_sim::Noise;

use super::TWIN;
use super::rig::{Run, between, fault};
use super::study::first_seed;

/// Of each log, in s.
const SECONDS: f64 = 12.0;
const FRICTION_LIMIT: f64 = 0.5;
/// Lives last about this many logs.
const LOGS: f64 = 20.0;

/// One indicator through a life, with a log at each whole time.
struct History {
    name: &'static str,
    limit: f64,
    truth: Vec<f64>,
    measured: Vec<[f64; 2]>,
}

impl History {
    fn end(&self) -> Option<f64> {
        let after = self.truth.iter().position(|&value| value >= self.limit)?;
        let (low, high) = (self.truth[after - 1], self.truth[after]);
        Some(after as f64 - (high - self.limit) / (high - low))
    }

    fn outlook(&self, now: f64) -> Prognosis {
        let known = self.measured.iter().filter(|point| point[0] <= now);
        Prognosis::new(&known.copied().collect::<Vec<_>>(), self.limit)
    }
}

/// The base ages by the simulator's own laws. Three other joints get friction by laws of their own.
/// Each log has another path, and another temperature from 25 to 35 °C.
fn life(seed: u64) -> Vec<History> {
    let (mut noise, ageing) = (Noise::new(seed, "life"), AgeingSpec::default());
    let cycle = |log: u64, rates: [f64; 2], [wear, grease]: [f64; 2], rises: [f64; 3]| {
        let mut run = Run::new(1000 * seed + log, SECONDS);
        run.temperature = 25.0 + (run.temperature - 10.0) / 4.5;
        run.settings = vec![format!(
            "joint.shoulder_pan_joint.ageing={{acceleration={:?}, wear_coefficient={:?}, \
             initial={{wear={wear:?}, grease={grease:?}}}}}",
            rates[0],
            rates[1] * ageing.wear_coefficient
        )];
        let faults = (1..)
            .zip(rises)
            .map(|(joint, rise)| fault("lubricant_degradation", Some(joint), rise, 0.0));
        run.faults = faults.collect();
        let (rows, bench) = run.simulate();
        (rows, ["wear", "grease_age"].map(|age| bench.joint(0, age)))
    };
    // A first cycle shows how fast to age, for wear and grease to last about as long.
    let [wear, grease] = cycle(998, [1e4, 1.0], [0.0; 2], [0.0; 3]).1;
    let pace = FRICTION_LIMIT / ageing.grease_friction / grease / LOGS;
    let rates = [1e4 * pace, ageing.wear_limit / wear / LOGS / pace];
    let ends = [(); 2].map(|()| LOGS * between(&mut noise, 0.8, 1.2));

    let names = [
        "ageing: wear",
        "ageing: grease",
        "exponential",
        "S-curve",
        "random jumps",
        "healthy",
    ];
    let mut histories = names.map(|name| History {
        name,
        limit: if name == names[0] {
            ageing.wear_limit
        } else {
            FRICTION_LIMIT
        },
        truth: Vec::new(),
        measured: Vec::new(),
    });
    let (mut age, mut jumps) = ([0.0; 2], 0.0);
    for log in 0..3 * LOGS as u64 {
        let time = log as f64;
        let rises = [
            (3.0 * time / ends[0]).exp_m1() / 3.0_f64.exp_m1(),
            1.5 / (1.0 + 0.5 * (5.0 * (1.0 - time / ends[1])).exp()),
            jumps,
        ];
        let rises = rises.map(|share| FRICTION_LIMIT * share.min(1.2));
        let (rows, aged) = cycle(log, rates, age, rises);
        let joints: Vec<Indicators> = TWIN.verdict(&rows).joints;
        let truths = [
            age[0],
            ageing.grease_friction * age[1],
            rises[0],
            rises[1],
            rises[2],
            0.0,
        ];
        let values = [joints[0].backlash]
            .into_iter()
            .chain(joints.iter().map(|joint| joint.friction));
        for ((history, truth), value) in histories.iter_mut().zip(truths).zip(values) {
            history.truth.push(truth);
            history.measured.extend(value.map(|value| [time, value]));
        }
        if histories[..5].iter().all(|history| history.end().is_some()) {
            break;
        }
        age = aged;
        jumps -= (1.0 - noise.uniform()).ln() / LOGS;
    }
    histories.into()
}

/// For one law.
#[derive(Debug, Default)]
struct Score {
    asked: u32,
    given: u32,
    held: u32,
    /// The truth came before the interval.
    too_late: u32,
    /// Each interval's high end over its low end.
    widths: Vec<f64>,
}

/// Asks at 40%, 60% and 80% of each life.
fn scores(seeds: std::ops::Range<u64>) -> BTreeMap<&'static str, Score> {
    let mut scores: BTreeMap<_, Score> = BTreeMap::new();
    for history in seeds.flat_map(life) {
        let (score, end) = (scores.entry(history.name).or_default(), history.end());
        for share in [0.4, 0.6, 0.8] {
            let now = (share * end.unwrap_or(LOGS)).floor();
            let outlook = history.outlook(now);
            let last = history.measured.iter().rfind(|point| point[0] <= now);
            let truth = end.unwrap_or(f64::INFINITY) - last.map_or(now, |point| point[0]);
            let [low, high] = match (outlook.remaining, outlook.course) {
                (Some(life), _) => [life.low, life.high].map(|end| end.unwrap_or(f64::MAX)),
                (_, Course::AtLimit) => [0.0; 2],
                _ => {
                    score.asked += 1;
                    continue;
                }
            };
            (score.asked, score.given) = (score.asked + 1, score.given + 1);
            score.held += u32::from((low..=high).contains(&truth));
            score.too_late += u32::from(truth < low);
            score.widths.push(high / low.max(1e-9));
        }
    }
    scores
}

#[test]
fn the_intervals_of_one_simulated_life_mostly_hold_the_truth() {
    let scores = scores(7..8);
    let sum = |of: fn(&Score) -> u32| scores.values().map(of).sum::<u32>();
    assert_eq!(scores["healthy"].given, 0);
    assert!(sum(|score| score.given) >= 8, "{scores:#?}");
    assert!(
        4 * sum(|score| score.held) >= 3 * sum(|score| score.given),
        "{scores:#?}"
    );
}

#[test]
#[ignore = "a study of a minute"]
fn study_of_remaining_life() {
    let scores = scores(first_seed()..first_seed() + 30);
    for (name, score) in &scores {
        let mut widths = score.widths.clone();
        widths.sort_by(f64::total_cmp);
        println!(
            "{name}: asked {}, intervals {}, held {}, truth sooner {}, median high/low {:.1?}",
            score.asked,
            score.given,
            score.held,
            score.too_late,
            widths.get(widths.len() / 2)
        );
    }
    assert!(scores["healthy"].given <= 3);
}
