//! Values that are written out in any of the ways that people do, and must read back.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::json;
use twinstep::Scenario;
use twinstep_input::{LogReader, read_text};
use twinstep_sim::{Action, Fault, FaultPhase, Nanos};

use super::check;
use super::targets::files::file;

type ByteOrder = fn(u16) -> [u8; 2];

/// How an editor saves text.
#[derive(Clone, Debug)]
struct Saving {
    line_end: &'static str,
    has_mark: bool,
    /// For UTF-16, the order of the bytes.
    order: Option<ByteOrder>,
}

fn saving() -> impl Strategy<Value = Saving> {
    let orders: Vec<Option<ByteOrder>> = vec![None, Some(u16::to_le_bytes), Some(u16::to_be_bytes)];
    let ends = select(vec!["\n", "\r\n", "\r"]);
    (ends, any::<bool>(), select(orders)).prop_map(|(line_end, has_mark, order)| Saving {
        line_end,
        has_mark,
        order,
    })
}

impl Saving {
    fn bytes(&self, text: &str) -> Vec<u8> {
        let mark = if self.has_mark { "\u{feff}" } else { "" };
        let text = format!("{mark}{}", text.replace('\n', self.line_end));
        match self.order {
            Some(order) => text.encode_utf16().flat_map(order).collect(),
            None => text.into_bytes(),
        }
    }
}

fn finite() -> impl Strategy<Value = f64> {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    prop_oneof![-1e3..1e3, POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO]
}

#[test]
fn text_reads_back_however_it_is_saved() {
    let lines = vec("key = [ -~°µжあ🦾]{0,6}\n", 1..6);
    check(300, (lines, saving()), |(lines, saving)| {
        let text = lines.concat();
        let read = read_text(file(&saving.bytes(&text)).path(), 1 << 20);
        assert_eq!(read.unwrap(), text);
    });
}

#[test]
fn a_table_reads_back_bit_for_bit_in_every_dialect() {
    let rows = (2..6_usize).prop_flat_map(|width| vec(vec(finite(), width), 1..5));
    let separators = select(vec![",", ", ", ";", "\t", "|", " ", "   "]);
    let titles = select(vec!["", "Run of 3 May\n\n", "# logged by a robot\n"]);
    let habits = any::<[bool; 5]>();
    let cases = (rows, separators, titles, habits, saving());
    check(500, cases, |(rows, separator, title, habits, saving)| {
        let [commas, quotes, exponents, typeset, units] = habits;
        let quotes = quotes || (commas && separator.starts_with(','));
        let quote = if quotes { "\"" } else { "" };
        let line = |fields: Vec<String>| {
            let quoted = fields.iter().map(|field| format!("{quote}{field}{quote}"));
            quoted.collect::<Vec<_>>().join(separator) + "\n"
        };
        let spell = |value: &f64| {
            let text = if exponents {
                format!("{value:E}")
            } else {
                value.to_string()
            };
            let text = text.replace('.', if commas { "," } else { "." });
            text.replace('-', if typeset { "−" } else { "-" })
        };
        let names: Vec<_> = (0..rows[0].len()).map(|n| format!("q_{n}")).collect();
        let mut text = title.to_owned() + &line(names.clone());
        text.extend(units.then(|| line(vec!["rad".to_owned(); names.len()])));
        text.extend(rows.iter().map(|row| line(row.iter().map(spell).collect())));

        let saved = file(&saving.bytes(&text));
        let mut log = LogReader::open(saved.path()).unwrap();
        let columns: Vec<_> = names.iter().map(|n| log.column(n).unwrap()).collect();
        let bits = |row: &[f64]| row.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
        let mut read = vec![0.0; names.len()];
        for row in &rows {
            assert!(log.next_row(&columns, &mut read).unwrap());
            assert_eq!(bits(&read), bits(row), "{text}");
        }
        assert!(!log.next_row(&columns, &mut read).unwrap());
    });
}

#[test]
fn a_time_reads_back_exactly_in_each_unit() {
    let units = select(vec![
        ("ns", 0_usize),
        ("µs", 3),
        ("ms", 6),
        ("s", 9),
        ("", 9),
    ]);
    let gaps = select(vec!["", " ", "\u{a0}"]);
    let cases = (0..=Nanos::LIMIT.0, 0..60_u32, units, gaps);
    check(2000, cases, |(nanos, shift, (unit, places), gap)| {
        let digits = format!("{:010}", nanos >> shift);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let text = format!("{whole}.{fraction}{gap}{unit}");
        assert_eq!(text.parse(), Ok(Nanos(nanos >> shift)));
    });
}

#[test]
fn a_fault_sets_in_exactly_if_its_condition_holds() {
    let scenario = Scenario::load("hold", &[]).unwrap();
    let start = scenario.world().unwrap().outputs().to_vec();
    let signs = select(vec!["<", "<=", ">", ">=", "==", "!="]);
    let offsets = select(vec![-0.5, 0.0, 0.5]);
    let comparison = (any::<Index>(), any::<bool>(), signs, offsets);
    check(100, vec(vec(comparison, 1..3), 1..3), |alternatives| {
        let judge = |&(output, by_size, sign, offset): &(Index, bool, &str, f64)| {
            let name = &output.get(&scenario.interface().outputs).name;
            let value = *output.get(&start);
            let bound = value + offset;
            let (subject, value) = match by_size {
                true => (format!("abs({name})"), value.abs()),
                false => (name.clone(), value),
            };
            let holds = match sign {
                "<" => value < bound,
                "<=" => value <= bound,
                ">" => value > bound,
                ">=" => value >= bound,
                _ => (value == bound) == (sign == "=="),
            };
            (format!("{subject} {sign} {bound:e}"), holds)
        };
        let all = |group: &Vec<_>| {
            let (texts, truths): (Vec<_>, Vec<_>) = group.iter().map(judge).unzip();
            (texts.join(" and "), !truths.contains(&false))
        };
        let (texts, truths): (Vec<_>, Vec<_>) = alternatives.iter().map(all).unzip();
        let fault = Fault {
            kind: "tooth_wear".to_owned(),
            target: "arm.elbow_joint".to_owned(),
            when: Some(texts.join(" or ")),
            ..Fault::default()
        };
        let mut world = scenario.world().unwrap();
        world.act(&Action::Inject(fault)).unwrap();
        world.step().unwrap();
        let has_set_in = world.faults()[0].phase != FaultPhase::Pending;
        assert_eq!(has_set_in, truths.contains(&true));
    });
}

#[test]
fn a_setting_means_the_same_in_a_file_and_on_the_command_line() {
    let values = (0..=u64::MAX, 0.0..5.0_f64, -0.2..0.2_f64, "[ -~é]{0,12}");
    check(
        50,
        (values, saving()),
        |((seed, mass, x, words), saving)| {
            let settings = [
                format!("seed = {seed}"),
                format!("description = {}", json!(words)),
                format!("plant.arm.payload = {{ mass = {mass:e}, center = [{x}, 0, 0] }}"),
                format!(
                    "plant.arm.joint.\"wrist_*\".thermal.initial = {}",
                    20.0 + mass
                ),
            ];
            let text = format!("extends = 'hold'\n{}\n", settings.join("\n"));
            let saved = file(&saving.bytes(&text));
            let mut written = json!(Scenario::load(&saved.path().to_string_lossy(), &[]).unwrap());
            written["name"] = "hold".into();
            assert_eq!(written, json!(Scenario::load("hold", &settings).unwrap()));
            assert_eq!(written["seed"], seed);
            assert_eq!(written["description"], words);
        },
    );
}
