//! Validates a campaign before the first run, and fingerprints everything its results depend on.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use serde_json::{Value as Json, json};
use twinstep_input::config::Source;
use twinstep_input::{InputError, protect_input};
use twinstep_runtime::{Error, Launch, Scenario};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::file::Design;
use super::samples::{FaultValidator, check_scenario_count};
use super::{Campaign, size};

const MAX_WARNINGS: usize = 10;

/// A label and a hash for each input that the results depend on. Both are stored in journals, so
/// the labels must not change.
pub(super) type Fingerprint = Vec<(String, String)>;

/// A file, with its size and modification time.
pub(super) type FileStamp = (PathBuf, Option<(u64, SystemTime)>);

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

fn hash_file(path: &Path) -> io::Result<u64> {
    let (mut file, mut hasher) = (BufReader::new(File::open(path)?), Xxh3Default::new());
    while let bytes @ [_, ..] = file.fill_buf()? {
        let length = bytes.len();
        hasher.update(bytes);
        file.consume(length);
    }
    Ok(hasher.digest())
}

/// Moves the paths of files, such as logs, out of a built-in controller's settings.
fn take_paths(value: &mut Json, files: &mut BTreeSet<PathBuf>) {
    match value {
        Json::String(text) if text.starts_with('/') && Path::new(text).is_file() => {
            files.insert(std::mem::take(text).into());
        }
        Json::Array(items) => items.iter_mut().for_each(|it| take_paths(it, files)),
        Json::Object(map) => map.values_mut().for_each(|it| take_paths(it, files)),
        _ => {}
    }
}

/// The user's own file in a command: the program if it is in the scenario's folder, or else the
/// script.
fn user_program(words: &[String], folder: &Path) -> Option<PathBuf> {
    let program = folder.join(&words[0]);
    let is_own = words[0].contains('/') && !words[0].starts_with('/') && !program.is_symlink();
    let candidates = words.iter().skip(usize::from(!is_own));
    candidates
        .map(|name| folder.join(name))
        .find(|path| path.is_file())
}

/// The scenario without its description and this machine's paths, which go into `files`.
fn portable_json(scenario: &Scenario, files: &mut BTreeSet<PathBuf>) -> Json {
    let mut json = json!(scenario);
    json["description"].take();
    for (name, launch) in scenario.launches() {
        let own = &mut json["controllers"][name];
        if let Launch::Command { words, folder } = launch {
            own["runs"] = json!(words);
            files.extend(user_program(words, folder));
        } else {
            take_paths(own, files);
        }
    }
    json
}

/// What validation finds out about a campaign's scenarios.
#[derive(Default)]
struct Validated {
    hash: u64,
    /// The data files that they read.
    files: BTreeSet<PathBuf>,
    /// The size of the results, if every run were as large as the largest.
    result_bytes: u64,
}

/// Resolves a scenario for each validation sample.
fn validate_values(design: &Design) -> Result<Validated, InputError> {
    let (grid, mut hasher) = (&design.grid, Xxh3Default::new());
    let (mut found, mut faults) = (Validated::default(), FaultValidator::default());
    for (index, root) in grid.validation_samples().enumerate() {
        let root = root?;
        // The first sample has been resolved already.
        let resolved = (index > 0).then(|| grid.resolve(&root)).transpose()?;
        let scenario = resolved.as_ref().unwrap_or(&design.reference);
        design.measures.validate(scenario, &root)?;
        let run_bytes = size::run_bytes(design, scenario);
        let result_bytes = design.size_limit.check(grid.runs(), run_bytes)?;
        found.result_bytes = found.result_bytes.max(result_bytes);
        let json = portable_json(scenario, &mut found.files).to_string();
        check_scenario_count(grid, json.len())?;
        hasher.update(json.as_bytes());
        faults.validate(grid, scenario, root)?;
    }
    found.hash = hasher.digest();
    Ok(found)
}

/// Collects the distinct warnings that are written to it.
#[derive(Default)]
struct UniqueWarnings(std::sync::Mutex<Vec<String>>);

impl Write for &UniqueWarnings {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(bytes).trim().to_owned();
        if let Ok(mut seen) = self.0.lock()
            && seen.len() < MAX_WARNINGS
            && !seen.contains(&text)
        {
            seen.push(text);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Calls `work`, and logs each distinct warning once, however many scenarios produce it.
fn with_unique_warnings<T>(work: impl FnOnce() -> T) -> T {
    let warnings = Arc::new(UniqueWarnings::default());
    let collector = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::WARN)
        .with_writer(warnings.clone())
        .with_level(false)
        .with_target(false)
        .with_ansi(false)
        .without_time();
    let result = tracing::subscriber::with_default(collector.finish(), work);
    for warning in warnings.0.lock().iter().flat_map(|seen| seen.iter()) {
        tracing::warn!("{warning}");
    }
    result
}

pub(super) fn load(name_or_path: &str, overrides: &[String]) -> Result<Campaign, InputError> {
    let (validated, sources) = Source::noting_files(|| {
        with_unique_warnings(|| {
            let design = super::file::read(name_or_path, overrides)?;
            validate_values(&design).map(|validated| (design, validated))
        })
    });
    let (design, validated) = validated?;
    let (scenarios, mut data) = (validated.hash, validated.files);
    data.extend(design.files.iter().cloned());
    let mut parts = Vec::new();
    for path in &data {
        protect_input(path);
        let hash = hash_file(path).map_err(|error| {
            InputError::new(format!("cannot read the file: {error}")).in_file(path.display())
        })?;
        let name = path.file_name().unwrap_or_default().display();
        parts.push((format!("`{name}`"), hash));
    }
    parts.sort();
    parts.dedup();
    let release = xxh3_64(env!("CARGO_PKG_VERSION").as_bytes());
    let own = xxh3_64(design.fingerprint_input.to_string().as_bytes());
    let main = [
        ("the release of twinstep".to_owned(), release),
        ("the campaign".to_owned(), own),
        ("the scenario".to_owned(), scenarios),
    ];
    let parts = main.into_iter().chain(parts);
    let files = sources.union(&data);
    Ok(Campaign {
        design,
        result_bytes: validated.result_bytes,
        fingerprint: parts
            .map(|(what, hash)| (what, format!("{hash:016x}")))
            .collect(),
        files: files.map(|path| (path.clone(), stamp(path))).collect(),
    })
}

impl Campaign {
    /// Refuses a controller's `command` whose program does not exist on this machine.
    pub(super) fn check_programs(&self) -> Result<(), InputError> {
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        for (name, launch) in self.design.reference.launches() {
            let Launch::Command { words, folder } = launch else {
                continue;
            };
            let program = &words[0];
            let is_in = |place: PathBuf| folder.join(place).join(program).is_file();
            let exists = match program.contains('/') {
                true => is_in(PathBuf::new()),
                false => std::env::split_paths(&search_path).any(is_in),
            };
            if !exists {
                let place = (self.design.grid.base).nearest(&format!("controller.{name}.command"));
                let help = "name a program on the PATH, or give its path relative to this file";
                return Err(place
                    .error(format!("there is no program `{program}`"))
                    .help(help));
            }
        }
        Ok(())
    }

    /// Fails if a file was modified after loading, because each run reads it again.
    pub(super) fn check_files(&self) -> Result<(), Error> {
        match self
            .files
            .iter()
            .find(|(path, original)| stamp(path) != *original)
        {
            None => Ok(()),
            Some((path, _)) => Err(Error::Aborted(format!(
                "{} changed while the campaign ran; earlier results are kept",
                path.display()
            ))),
        }
    }

    /// The label of the first part that differs in the `other` fingerprint, if any.
    pub(super) fn difference(&self, other: &Fingerprint) -> Option<String> {
        let mut parts = self.fingerprint.iter().chain(other);
        let mismatch = parts.find(|part| !other.contains(part) || !self.fingerprint.contains(part));
        mismatch.map(|part| part.0.clone())
    }
}
