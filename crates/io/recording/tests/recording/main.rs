//! Tests of the crate through its public interface.

mod fixtures;

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::json;
use tempfile::TempDir;
use twinstep_input::InputError;
use twinstep_recording::{Entry, Journal, Overflow, Recorder};
use twinstep_sim::{Action, Command, FaultPhase, Nanos};

use fixtures::{cranes, jam};

/// A file with these bytes, which is deleted with the folder.
fn file(bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn start(plants: &[&str]) -> (TempDir, PathBuf, Recorder) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.mcap");
    let scenario = json!({ "seed": u64::MAX, "mass": 0.1 + 0.2 });
    let recorder = Recorder::create(&path, &cranes(plants), &scenario, Overflow::Wait);
    (folder, path, recorder.unwrap())
}

fn command(value: f64) -> Entry<'static> {
    Entry::Commands(vec![Command { input: 7, value }].into())
}

/// The entries of a journal, and whether it was cut short.
fn replay(path: &Path) -> Result<(Vec<(Nanos, Entry<'static>)>, bool), InputError> {
    let mut journal = Journal::open(path)?;
    let entries = std::iter::from_fn(|| journal.next_entry().transpose());
    Ok((entries.collect::<Result<_, _>>()?, journal.was_cut_short()))
}

/// The data of the messages on a topic, as the `mcap` crate reads them.
fn messages(path: &Path, topic: &str) -> Vec<Vec<u8>> {
    let bytes = fs::read(path).unwrap();
    let all = mcap::MessageStream::new(&bytes)
        .unwrap()
        .map(Result::unwrap);
    let chosen = all.filter(|message| message.channel.topic == topic);
    chosen.map(|message| message.data.into_owned()).collect()
}

fn short_recording() -> Vec<u8> {
    let (_folder, path, mut recorder) = start(&["crane"]);
    recorder.journal(Nanos(1), command(1.0)).unwrap();
    recorder.finish(&json!({})).unwrap();
    fs::read(path).unwrap()
}

#[test]
fn the_journal_and_the_scenario_come_back_exactly_and_in_order() {
    let (_folder, path, mut recorder) = start(&["crane"]);
    let fault = jam(0, FaultPhase::Active);
    let entry = |tick: u64| match tick % 1000 {
        0 => Entry::Action(Cow::Owned(Action::Inject(fault.status.fault.clone()))),
        1 => Entry::Action(Cow::Owned(Action::Reset)),
        2 => Entry::Hash("00ff".into()),
        3 => Entry::Commands(Cow::Borrowed(&[])),
        _ => command(tick as f64 / 3.0),
    };
    let entries: Vec<_> = (0..100_000).map(|k| (Nanos(k / 2), entry(k))).collect();
    for (time, entry) in &entries {
        recorder.sample(*time, &[0.5; 6]).unwrap();
        recorder.journal(*time, entry.clone()).unwrap();
    }
    assert_eq!(recorder.finish(&json!({})).unwrap(), 0);
    assert!(replay(&path).unwrap() == (entries, false));
    assert_eq!(messages(&path, "/twin/joint_states").len(), 100_000);
    let scenario = json!({ "seed": u64::MAX, "mass": 0.1 + 0.2 });
    assert_eq!(*Journal::open(&path).unwrap().scenario(), scenario);
}

#[test]
fn values_that_are_not_finite_are_kept_but_give_no_transform() {
    let (_folder, path, mut recorder) = start(&["crane"]);
    recorder.journal(Nanos(0), command(f64::NAN)).unwrap();
    recorder.sample(Nanos(0), &[f64::NAN; 6]).unwrap();
    recorder.finish(&json!({})).unwrap();
    let (entries, _) = replay(&path).unwrap();
    assert!(matches!(&entries[0].1, Entry::Commands(c) if c[0].value.is_nan()));
    assert!(messages(&path, "/twin/outputs")[0].ends_with(&f64::NAN.to_le_bytes()));
    assert!(messages(&path, "/twin/tf").is_empty());
}

#[test]
fn a_paused_run_is_flushed_as_a_valid_file() {
    let (_folder, path, mut recorder) = start(&["crane"]);
    recorder.sample(Nanos(5), &[0.0; 6]).unwrap();
    recorder.journal(Nanos(5), command(1.0)).unwrap();
    let deadline = Instant::now() + Duration::from_secs(60);
    while replay(&path).ok() != Some((vec![(Nanos(5), command(1.0))], true)) {
        assert!(
            Instant::now() < deadline,
            "the entry never reached the file"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
    assert_eq!(messages(&path, "/twin/outputs").len(), 1);
}

#[test]
fn samples_and_commands_allocate_nothing() {
    let (_folder, _, mut recorder) = start(&["crane"]);
    let commands = [Command {
        input: 0,
        value: 1.0,
    }; 18];
    let memory = allocation_counter::measure(|| {
        for tick in 0..50_000 {
            recorder.sample(Nanos(tick), &[0.0; 6]).unwrap();
            recorder
                .journal(Nanos(tick), Entry::Commands(Cow::Borrowed(&commands)))
                .unwrap();
        }
    });
    // The channels allocate when a thread first blocks on them.
    assert!(memory.count_total <= 4, "{memory:?}");
}

#[test]
fn an_earlier_recording_is_never_overwritten() {
    let (_folder, path) = file("earlier");
    let recorder = Recorder::create(&path, &cranes(&[]), &json!({}), Overflow::Wait);
    assert!(recorder.err().unwrap().to_string().contains("exists"));
    assert_eq!(fs::read(&path).unwrap(), b"earlier");
}

#[test]
fn several_mechanisms_get_topics_and_frames_of_their_own() {
    let (_folder, path, mut recorder) = start(&["left", "2nd-arm"]);
    recorder.sample(Nanos(0), &[0.0; 12]).unwrap();
    drop(recorder);
    for name in ["left", "plant_2nd_arm"] {
        let text = |topic| {
            let data = &messages(&path, &format!("/twin/{name}/{topic}"))[0];
            String::from_utf8_lossy(data).into_owned()
        };
        assert!(text("tf").contains(&format!("{name}_jib")));
        assert!(text("tf_static").contains(&format!("{name}_rail")));
        let description = text("robot_description");
        let urdf = description[description.find("<robot").unwrap()..].trim_end_matches('\0');
        let tree = twinstep_mechanics::Tree::from_urdf(urdf).unwrap();
        assert_eq!(tree.link(&format!("{name}_jib")), Some(2));
    }
}

#[test]
fn a_file_truncated_anywhere_is_read_and_reported_as_truncated() {
    let whole = short_recording();
    let (_folder, path) = file("");
    let mut outcomes = Vec::new();
    for length in (0..whole.len()).step_by(7) {
        fs::write(&path, &whole[..length]).unwrap();
        outcomes.push(
            replay(&path)
                .ok()
                .map(|(entries, cut)| (entries.len(), cut)),
        );
    }
    outcomes.dedup();
    assert_eq!(outcomes, [None, Some((0, true)), Some((1, false))]);
}

#[test]
fn a_damaged_byte_never_changes_an_entry_unnoticed() {
    let whole = short_recording();
    let (_folder, path) = file("");
    let mut refused = 0;
    for place in 0..whole.len() {
        let mut bytes = whole.clone();
        bytes[place] ^= 0x10;
        fs::write(&path, bytes).unwrap();
        match replay(&path) {
            Ok(read) => assert_eq!(read, (vec![(Nanos(1), command(1.0))], false), "{place}"),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 100);
}

#[test]
fn foreign_and_newer_files_are_refused() {
    let refusal = |bytes: &[u8]| replay(&file(bytes).1).unwrap_err().to_string();
    let mut other = std::io::Cursor::new(Vec::new());
    drop(mcap::Writer::new(&mut other).unwrap());
    for bytes in [&b""[..], b"timestamp,q\n0,1\n", other.get_ref()] {
        assert!(refusal(bytes).contains("not a twinstep recording"));
    }
    let mut newer = short_recording();
    let field = b"format_version\x01\0\0\x001";
    let place = newer.windows(field.len()).position(|w| w == field).unwrap();
    newer[place + field.len() - 1] = b'2';
    assert!(refusal(&newer).contains("format version 2"));
}

#[test]
fn the_embedded_message_types_are_those_of_the_ros_package() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for name in ["FaultEvent.msg", "GearState.msg", "JournalEntry.msg"] {
        let text = |folder| fs::read_to_string(root.join(folder).join(name)).unwrap();
        assert_eq!(text("src/msg"), text("../../../msgs/msg"), "{name}");
    }
}
