//! Remaining useful life against the true value, on arms that wear out in simulation.

use std::collections::BTreeMap;

use twinstep_drives::AgeingSpec;
use twinstep_health::{Indicators, Prognosis, TrendStatus};
use twinstep_sim::Noise;

use super::TWIN;
use super::rig::{Run, between, fault};
use super::study::first_seed;

/// The duration of each log, in s.
const SECONDS: f64 = 12.0;
const FRICTION_LIMIT: f64 = 0.5;
/// Lives last about this many logs.
const LOGS: f64 = 20.0;

/// One indicator through a life, with a log at each integer time.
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

    fn prognosis(&self, now: f64) -> Prognosis {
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
        let rises = rises.map(|fraction| FRICTION_LIMIT * fraction.min(1.2));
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

/// The coverage statistics for one wear law.
#[derive(Debug, Default)]
struct Score {
    queries: u32,
    intervals: u32,
    covered: u32,
    /// The true life ended before the interval began.
    too_late: u32,
    /// Each interval's high end over its low end.
    widths: Vec<f64>,
}

/// Predicts at 40%, 60% and 80% of each life.
fn scores(seeds: std::ops::Range<u64>) -> BTreeMap<&'static str, Score> {
    let mut scores: BTreeMap<_, Score> = BTreeMap::new();
    for history in seeds.flat_map(life) {
        let (score, end) = (scores.entry(history.name).or_default(), history.end());
        for fraction in [0.4, 0.6, 0.8] {
            let now = (fraction * end.unwrap_or(LOGS)).floor();
            let prognosis = history.prognosis(now);
            let last = history.measured.iter().rfind(|point| point[0] <= now);
            let truth = end.unwrap_or(f64::INFINITY) - last.map_or(now, |point| point[0]);
            let [low, high] = match (prognosis.remaining, prognosis.course) {
                (Some(life), _) => [life.low, life.high].map(|end| end.unwrap_or(f64::MAX)),
                (_, TrendStatus::AtLimit) => [0.0; 2],
                _ => {
                    score.queries += 1;
                    continue;
                }
            };
            (score.queries, score.intervals) = (score.queries + 1, score.intervals + 1);
            score.covered += u32::from((low..=high).contains(&truth));
            score.too_late += u32::from(truth < low);
            score.widths.push(high / low.max(1e-9));
        }
    }
    scores
}

#[test]
fn the_intervals_of_one_simulated_life_mostly_cover_the_true_value() {
    let scores = scores(7..8);
    let sum = |of: fn(&Score) -> u32| scores.values().map(of).sum::<u32>();
    assert_eq!(scores["healthy"].intervals, 0);
    assert!(sum(|score| score.intervals) >= 8, "{scores:#?}");
    assert!(
        4 * sum(|score| score.covered) >= 3 * sum(|score| score.intervals),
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
            "{name}: queries {}, intervals {}, covered {}, too late {}, median high/low {:.1?}",
            score.queries,
            score.intervals,
            score.covered,
            score.too_late,
            widths.get(widths.len() / 2)
        );
    }
    assert!(scores["healthy"].intervals <= 3);
}
