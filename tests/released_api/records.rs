//! The API of `twinstep_records` 0.1.0.

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use twinstep_records::{
    BagMessage, BagReader, BagTopic, Cell, ColumnKind, Datum, Dimension, Effort, Entry, HeatMap,
    InputError, JointLog, JointPicker, JointRow, Journal, LogOptions, LogReader, Outcome, Overflow,
    PendingFile, Plot, RecordError, Recorder, Report, Series, Sheet, Stroke, TableWriter, Verdict,
    quantity, read_bytes, read_text, why_missing, write_atomically,
};
use twinstep_sim::{Action, Command, FaultChange, FaultStatus, Interface, Nanos};

fn concrete() {
    fields! { BagMessage { topic: BagTopic, log_time: u64 } }
    implements! { BagMessage: Clone + Debug + Default + Send + Sync }
    implements! { BagReader: Send }
    members! { BagReader {
        open: fn(&Path) -> Result<Option<BagReader>, InputError>,
        was_cut_off: fn(&BagReader) -> bool
    } }
    literal! { BagTopic { name: String, kind: String } }
    implements! { BagTopic: Clone + Debug + Default + Eq + PartialEq + Send + Sync }
    literal! { Cell { text: String, alarm: Option<f64> } }
    implements! { Cell: Clone + Debug + From<String> + Send + Sync }
    variants! { exhaustive ColumnKind { Flag, Count, Whole, Number, Text, Series } }
    implements! { ColumnKind: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    variants! { exhaustive Datum {
        Missing, Flag(bool), Whole(u64), Number(f64), Text(String), Series(Vec<f32>)
    } }
    implements! { Datum: Clone + Debug + PartialEq + Send + Sync }
    variants! { open Dimension {
        Pure, Time, Angle, AngularSpeed, AngularAcceleration, Length, Speed, Acceleration, Mass,
        Force, Torque, Inertia, Current, Voltage, Power, Temperature
    } }
    implements! { Dimension: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    members! { Dimension { accepts: fn(Dimension, &str) -> bool } }
    variants! { exhaustive Effort { Current, Torque } }
    implements! { Effort: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    literal! { HeatMap { name: String, origin: [f64; 2], cell: [f64; 2], rows: Vec<Vec<f64>> } }
    implements! { HeatMap: Clone + Debug + Default + Send + Sync }
    implements! { InputError: Clone + Debug + Display + Send + Sync + std::error::Error }
    members! { InputError { at_line: fn(InputError, usize, &str) -> InputError } }
    implements! { JointLog: Send }
    members! { JointLog {
        open: fn(&Path, &[String], &LogOptions) -> Result<JointLog, InputError>,
        rewind: fn(&mut JointLog) -> Result<(), InputError>,
        next_row: fn(&mut JointLog, &mut JointRow) -> Result<bool, InputError>,
        effort: fn(&JointLog) -> Option<Effort>, is_simulated: fn(&JointLog) -> bool,
        start: fn(&JointLog) -> f64, was_cut_off: fn(&JointLog) -> bool,
        notes: fn(&JointLog) -> Vec<String>
    } }
    implements! { JointPicker: Clone + Debug + Send + Sync }
    members! { JointPicker {
        new: fn(&[String], Option<&str>) -> JointPicker, hear: fn(&mut JointPicker, &[String]),
        settle: fn(&mut JointPicker) -> Result<&str, String>,
        pick: fn(&mut JointPicker, &[String], [&[f64]; 3], &mut JointRow) -> bool
    } }
    fields! { JointRow {
        time: f64, position: Vec<f64>, velocity: Vec<f64>, effort: Vec<f64>,
        target_current: Vec<f64>, temperature: Vec<f64>
    } }
    implements! { JointRow: Clone + Debug + Default + Send + Sync }
    members! { JointRow { is_unset: fn(&JointRow) -> bool } }
    implements! { Journal: Send }
    members! { Journal {
        open: fn(&Path) -> Result<Journal, InputError>, scenario: fn(&Journal) -> &Value,
        next_entry: fn(&mut Journal) -> Result<Option<(Nanos, Entry<'static>)>, InputError>,
        was_cut_short: fn(&Journal) -> bool
    } }
    fields! { LogOptions {
        columns: Vec<String>, topic: Option<String>, prefix: Option<String>, effort: Option<Effort>,
        ticks_per_second: Option<f64>, rate: Option<f64>, at_rest: bool, degrees: bool,
        no_velocity: bool, trust_units: bool
    } }
    implements! { LogOptions: Clone + Debug + Default + Send + Sync }
    implements! { LogReader: Send }
    members! { LogReader {
        columns: fn(&LogReader) -> &[String], name: fn(&LogReader, usize) -> &str,
        unit: fn(&LogReader, usize) -> Option<&str>, has_unit: fn(&LogReader, usize) -> bool,
        column: fn(&LogReader, &str) -> Result<usize, InputError>,
        convert: fn(&mut LogReader, usize, Dimension) -> Result<(), InputError>
    } }
    members! { LogReader {
        open: fn(&Path) -> Result<LogReader, InputError>, allow_gaps: fn(&mut LogReader),
        next_row: fn(&mut LogReader, &[usize], &mut [f64]) -> Result<bool, InputError>,
        text: fn(&LogReader, usize) -> &str
    } }
    literal! { Outcome {
        title: String, description: String, passed: bool, aborted: Option<String>,
        facts: Vec<(String, String)>, checks: Vec<Verdict>, lateness: Vec<(String, u64)>
    } }
    implements! { Outcome: Clone + Debug + Default + Send + Sync }
    variants! { exhaustive Overflow { Wait, Drop } }
    implements! { Overflow: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    implements! { PendingFile: Send + Sync + Write }
    members! { PendingFile {
        create: fn(&Path, bool) -> std::io::Result<PendingFile>,
        commit: fn(PendingFile) -> std::io::Result<()>
    } }
    literal! { Plot {
        title: String, x_label: String, y_label: String, to_scale: bool, log_y: bool,
        series: Vec<Series>, heat: Option<HeatMap>
    } }
    implements! { Plot: Clone + Debug + Default + Send + Sync }
    members! { Plot { new: fn(&str, &str, &str, Vec<Series>) -> Plot } }
    implements! { RecordError: Clone + Debug + Display + Send + Sync + std::error::Error }
    implements! { Recorder: Send + Sync }
    members! { Recorder {
        create: fn(&Path, &Interface, &Value, Overflow) -> Result<Recorder, RecordError>,
        sample: fn(&mut Recorder, Nanos, &[f64]) -> Result<(), RecordError>,
        fault: fn(&mut Recorder, Nanos, &FaultChange) -> Result<(), RecordError>,
        journal: fn(&mut Recorder, Nanos, Entry<'_>) -> Result<(), RecordError>,
        finish: fn(Recorder, &Value) -> Result<u64, RecordError>
    } }
    implements! { Report: Send + Sync }
    members! { Report {
        new: fn(&Interface) -> Report, sample: fn(&mut Report, Nanos, &[f64]),
        fault: fn(&mut Report, Nanos, &FaultChange), final_faults: fn(&mut Report, &[FaultStatus]),
        note: fn(&mut Report, Nanos, &str), end_with: fn(&mut Report, Sheet),
        html: fn(&Report, &Outcome) -> String
    } }
    literal! { Series { name: String, points: Vec<[f64; 2]>, stroke: Stroke } }
    implements! { Series: Clone + Debug + Default + Send + Sync }
    implements! { Sheet: Default + Send + Sync }
    members! { Sheet {
        new: fn(&str) -> Sheet, heading: for<'s> fn(&'s mut Sheet, &str) -> &'s mut Sheet,
        text: for<'s> fn(&'s mut Sheet, &str) -> &'s mut Sheet,
        plots: for<'s> fn(&'s mut Sheet, &[Plot]) -> &'s mut Sheet, html: fn(&Sheet) -> String
    } }
    variants! { exhaustive Stroke { Line, Dashed, Marks } }
    implements! { Stroke:
        Clone + Copy + Debug + Default + Eq + PartialEq + Send + Serialize + Sync
    }
    implements! { TableWriter: Send + Sync }
    members! { TableWriter {
        create: fn(&Path, &[(String, ColumnKind)], &[(&str, String)]) ->
            std::io::Result<TableWriter>,
        finish: fn(TableWriter) -> std::io::Result<()>
    } }
    literal! { Verdict {
        name: String, signal: String, requirement: String, passed: bool, value: Option<f64>,
        unit: String, time: Option<f64>
    } }
    implements! { Verdict: Clone + Debug + Send + Serialize + Sync }
    items! {
        quantity => fn(f64, &str) -> String,
        read_bytes => fn(&Path, u64) -> Result<Vec<u8>, InputError>,
        read_text => fn(&Path, u64) -> Result<String, InputError>,
        why_missing => fn(&Path) -> Option<String>,
        write_atomically => fn(&Path, &[u8], bool) -> std::io::Result<()>
    }
}

fn generic<'a>() {
    variants! { exhaustive Entry ['a] {
        Commands(Cow<'a, [Command]>), Action(Cow<'a, Action>), Hash(Cow<'a, str>)
    } }
    implements! { Entry<'a>: Clone + Debug + PartialEq + Send + Sync }
}

fn bag_reader_next_message(
    a: &mut BagReader,
    b: impl Fn(&BagTopic) -> bool,
) -> Result<Option<BagMessage>, InputError> {
    BagReader::next_message(a, b)
}

fn bag_reader_topics(a: &BagReader) -> impl Iterator<Item = &BagTopic> {
    BagReader::topics(a)
}

fn bag_reader_decode<T: DeserializeOwned>(a: &BagReader, b: &BagMessage) -> Result<T, InputError> {
    BagReader::decode::<T>(a, b)
}

fn bag_reader_error(a: &BagReader, b: impl Display) -> InputError {
    BagReader::error(a, b)
}

fn input_error_new(a: impl Into<String>) -> InputError {
    InputError::new(a)
}

fn input_error_in_file(a: InputError, b: impl Display) -> InputError {
    InputError::in_file(a, b)
}

fn input_error_help(a: InputError, b: impl Into<String>) -> InputError {
    InputError::help(a, b)
}

fn log_reader_find(
    a: &mut LogReader,
    b: &[impl AsRef<str>],
    c: Dimension,
) -> Result<Option<usize>, InputError> {
    LogReader::find(a, b, c)
}

fn log_reader_require(
    a: &mut LogReader,
    b: &[impl AsRef<str>],
    c: Dimension,
) -> Result<usize, InputError> {
    LogReader::require(a, b, c)
}

fn log_reader_error_here(a: &LogReader, b: impl Into<String>) -> InputError {
    LogReader::error_here(a, b)
}

fn series_new(a: &str, b: Stroke, c: impl IntoIterator<Item = [f64; 2]>) -> Series {
    Series::new(a, b, c)
}

fn sheet_table<'s, C: Clone + Into<Cell>>(a: &'s mut Sheet, b: &[Vec<C>]) -> &'s mut Sheet {
    Sheet::table::<C>(a, b)
}

fn table_writer_push(
    a: &mut TableWriter,
    b: impl IntoIterator<Item = Datum>,
) -> std::io::Result<()> {
    TableWriter::push(a, b)
}
