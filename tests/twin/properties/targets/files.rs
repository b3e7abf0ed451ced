//! The readers that need no Zenoh, and so are cheap to build for a fuzzer.

use std::fmt::Display;
use std::io::Write;

use tempfile::NamedTempFile;
use twinstep_input::{
    BagReader, Dimension, InputError, JointLog, JointRow, LogOptions, LogReader, read_text,
};
use twinstep_mechanics::{Posture, Scratch, Tree, mass_matrix};
use twinstep_recording::Journal;
use twinstep_rollover::learned::{DrivingData, Lstm};
use twinstep_sim::{Fault, FaultSite, Interface, Nanos, Signal};

pub fn file(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// The value, or None for a refusal, which must be short and unable to steer a terminal.
pub fn accepted<T>(result: Result<T, impl Display>) -> Option<T> {
    let check = |error: String| {
        assert!((1..7000).contains(&error.chars().count()), "{error}");
        let is_harmless = |c: char| c == '\n' || !c.is_control();
        assert!(error.chars().all(is_harmless), "{error:?}");
    };
    result.map_err(|error| check(error.to_string())).ok()
}

/// As Notepad saves "Unicode".
fn from_windows(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Text comes out clean, and the same again after a trip through Windows.
pub fn text(bytes: &[u8]) {
    let read = |bytes: &[u8]| accepted(read_text(file(bytes).path(), 1 << 20));
    if let Some(text) = read(bytes) {
        assert!(!text.contains(['\r', '\0']) && !text.starts_with('\u{feff}'));
        assert_eq!(read(&from_windows(&text)), Some(text));
    }
}

/// The bits of the first few columns of a log, with gaps allowed.
fn numbers(bytes: &[u8]) -> Result<Vec<Vec<u64>>, InputError> {
    let file = file(bytes);
    let mut log = LogReader::open(file.path())?;
    log.allow_gaps();
    accepted(log.column("speed"));
    log.find(&["time", "t"], Dimension::Time)?;
    let columns: Vec<_> = (0..log.columns().len().min(3)).collect();
    let (mut rows, mut row) = (Vec::new(), vec![0.0; columns.len()]);
    while log.next_row(&columns, &mut row)? {
        assert!(!row.iter().any(|value| value.is_infinite()));
        rows.push(row.iter().map(|value| value.to_bits()).collect());
    }
    Ok(rows)
}

/// A log gives the same numbers after a trip through Windows.
pub fn log(bytes: &[u8]) {
    let Some(rows) = accepted(numbers(bytes)) else {
        return;
    };
    if let Ok(text) = str::from_utf8(bytes)
        && !text.contains('\0')
    {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        assert_eq!(numbers(&from_windows(&text)).unwrap(), rows);
    }
}

/// The rows of an arm's log, be it a table or a bag, are whole and finite, in a time that rises.
pub fn joint_log(bytes: &[u8]) {
    let joints = ["shoulder_pan_joint", "elbow_joint"].map(str::to_owned);
    let (file, options) = (file(bytes), LogOptions::default());
    let Some(mut log) = accepted(JointLog::open(file.path(), &joints, &options)) else {
        return;
    };
    let (mut row, mut latest) = (JointRow::default(), f64::NEG_INFINITY);
    while accepted(log.next_row(&mut row)) == Some(true) {
        assert!(row.time > latest && row.time.is_finite(), "{row:?}");
        assert_eq!(row.position.len(), joints.len());
        for list in [&row.position, &row.velocity, &row.effort] {
            assert!(list.is_empty() || list.len() == joints.len());
            assert!(list.iter().all(|value| value.is_finite()), "{row:?}");
        }
        latest = row.time;
    }
}

fn masses(tree: &Tree) -> Vec<f64> {
    let count = tree.joints().len();
    let (mut posture, mut masses) = (Posture::new(tree), vec![0.0; count * count]);
    posture.update(tree, &vec![0.3; count]);
    mass_matrix(tree, &posture, &mut Scratch::new(tree), &mut masses);
    masses
}

/// A refusal points into the text. A robot has finite masses, which a comment leaves as they are.
pub fn urdf(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    match Tree::from_urdf(&text) {
        Err(error) => {
            assert!((1..=text.split('\n').count()).contains(&error.line));
            assert!(!error.message.is_empty() && !error.help.is_empty());
        }
        Ok(tree) => {
            assert!(masses(&tree).iter().all(|mass| mass.is_finite()));
            let text = text.trim_start_matches('\u{feff}').replace('\n', "\r\n");
            let again = Tree::from_urdf(&format!("\u{feff}<!-- é -->\n{text}")).unwrap();
            assert_eq!(masses(&again), masses(&tree));
        }
    }
}

/// A time is within the limit, and reads back from how it is shown.
pub fn time(bytes: &[u8]) {
    if let Ok(time) = String::from_utf8_lossy(bytes).parse::<Nanos>() {
        assert!(time <= Nanos::LIMIT);
        assert_eq!(time.to_string().parse(), Ok(time));
    }
}

/// A condition that is accepted can be joined to another, and laid out in any way.
pub fn condition(bytes: &[u8]) {
    let signal = |name: &str| Signal {
        name: name.to_owned(),
        unit: String::new(),
        description: String::new(),
    };
    let site = FaultSite {
        kind: String::new(),
        target: String::new(),
        unit: String::new(),
        min_severity: 0.0,
        max_severity: 1.0,
        description: String::new(),
        symptom: String::new(),
    };
    let interface = Interface {
        outputs: ["a.x", "a.y", "b.x"].map(signal).into(),
        faults: vec![site],
        ..Interface::default()
    };
    let is_accepted = |text: String| {
        let fault = Fault {
            when: Some(text),
            ..Fault::default()
        };
        fault.check(&interface, Nanos(1)).is_ok()
    };
    let text = String::from_utf8_lossy(bytes);
    if is_accepted(text.to_string()) && text.len() < 400 {
        let spaced = text.replace(' ', "\t\n");
        assert!(is_accepted(format!(" {spaced} AND a.x > 0")));
        assert!(!is_accepted(format!("{text} or")));
    }
}

/// The topic and the time of each message of a bag, as far as it can be read.
pub fn messages(bytes: &[u8]) -> Vec<(String, u64)> {
    let (file, mut found) = (file(bytes), Vec::new());
    if let Some(mut bag) = accepted(BagReader::open(file.path())).flatten() {
        while let Some(message) = accepted(bag.next_message(|_| true)).flatten() {
            accepted(bag.decode::<(i32, u32, String, Vec<String>, Vec<f64>)>(&message));
            found.push((message.topic.name, message.log_time));
        }
    }
    found
}

/// A bag reads to its end, or to a refusal.
pub fn bag(bytes: &[u8]) {
    messages(bytes);
}

/// The entries of a recording's journal, and whether it passes for whole. Their times never go back.
pub fn entries(bytes: &[u8]) -> (Vec<String>, bool) {
    let (file, mut found, mut latest) = (file(bytes), Vec::new(), Nanos::ZERO);
    let read = Journal::open(file.path()).and_then(|mut journal| {
        while let Some((time, entry)) = journal.next_entry()? {
            assert!((latest..=Nanos::LIMIT).contains(&time));
            latest = time;
            found.push(format!("{time} {entry:?}"));
        }
        Ok(!journal.was_cut_short())
    });
    (found, accepted(read) == Some(true))
}

/// A recording's journal reads to its end, or to a refusal.
pub fn journal(bytes: &[u8]) {
    entries(bytes);
}

/// A network gives a finite estimate or none, and drives read back from how they are written.
pub fn tensors(bytes: &[u8]) {
    if let Ok(mut network) = Lstm::from_bytes(bytes)
        && let Some(estimate) = network.step(&Default::default())
    {
        assert!(estimate.roll.is_finite() && estimate.front_ltr.abs() <= 1.0);
    }
    if let Ok(drives) = DrivingData::from_bytes(bytes) {
        assert_eq!(DrivingData::from_bytes(&drives.to_bytes()), Ok(drives));
    }
}
