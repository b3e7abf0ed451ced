//! Trying a campaign's values before anything runs, and noting all that its results depend on.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use serde_json::{Value as Json, json};
use twinstep_input::InputError;
use twinstep_input::config::Source;
use twinstep_runtime::{Error, Launch, Scenario};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::Campaign;
use super::file::Design;
use super::grid::{Case, FaultAxes, Grid};

/// How many faults are tried in one scenario, and how many in all.
const FAULTS_AT_ONCE: usize = 512;
const MOST_TRIED_FAULTS: usize = 200_000;
const MOST_WARNINGS: usize = 10;

/// What the results depend on, in words, and a hash of each.
pub(super) type Fingerprint = Vec<(String, String)>;

/// A file, with its size and the time of its last change.
pub(super) type Stamped = (PathBuf, Option<(u64, SystemTime)>);

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let about = path.metadata().ok()?;
    Some((about.len(), about.modified().ok()?))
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

/// The file in a command that is the user's own: the program if it lies in the scenario's folder,
/// or else the script.
fn own_program(words: &[String], folder: &Path) -> Option<PathBuf> {
    let program = folder.join(&words[0]);
    let is_own = words[0].contains('/') && !words[0].starts_with('/') && !program.is_symlink();
    let candidates = words.iter().skip(usize::from(!is_own));
    candidates
        .map(|word| folder.join(word))
        .find(|path| path.is_file())
}

/// The scenario without its description and this machine's paths, which go into `files`.
fn essence(scenario: &Scenario, files: &mut BTreeSet<PathBuf>) -> Json {
    let mut json = json!(scenario);
    json["description"].take();
    for (name, launch) in scenario.launches() {
        let own = &mut json["controllers"][name];
        if let Launch::Command { words, folder } = launch {
            own["runs"] = json!(words);
            files.extend(own_program(words, folder));
        } else {
            take_paths(own, files);
        }
    }
    json
}

/// Resolves a scenario for each value to try. Returns their hash, and the files that they will read.
fn try_values(design: &Design) -> Result<(u64, BTreeSet<PathBuf>), InputError> {
    let (grid, mut hasher) = (&design.grid, Xxh3Default::new());
    let (mut files, mut sites_tried) = (BTreeSet::new(), Vec::new());
    let faults = grid.cases.iter().flat_map(Case::faults);
    let faults = faults.flat_map(FaultAxes::trials).take(MOST_TRIED_FAULTS);
    let faults: Vec<_> = faults.collect::<Result<_, _>>()?;
    for root in grid.trials() {
        let mut root = root?;
        let scenario = grid.resolve(&root)?;
        design.measures.fit(&scenario, &root)?;
        hasher.update(essence(&scenario, &mut files).to_string().as_bytes());
        if !sites_tried.contains(&scenario.interface().faults) {
            sites_tried.push(scenario.interface().faults.clone());
            for some in faults.chunks(FAULTS_AT_ONCE) {
                Grid::replace_faults(&mut root, some.to_vec())?;
                grid.resolve(&root)?;
            }
        }
    }
    Ok((hasher.digest(), files))
}

/// Passes on each warning that is written to it, the first time.
#[derive(Default)]
struct Warnings(std::sync::Mutex<Vec<String>>);

impl Write for &Warnings {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(bytes).trim().to_owned();
        if let Ok(mut seen) = self.0.lock()
            && seen.len() < MOST_WARNINGS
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

/// Does `work`, and logs each of its warnings once however many scenarios give it.
fn warning_once<T>(work: impl FnOnce() -> T) -> T {
    let warnings = Arc::new(Warnings::default());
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
    let (tried, sources) = Source::noting_files(|| {
        warning_once(|| {
            let design = super::file::read(name_or_path, overrides)?;
            try_values(&design).map(|tried| (design, tried))
        })
    });
    let (design, (scenarios, mut data)) = tried?;
    data.extend(design.files.iter().cloned());
    let mut parts = Vec::new();
    for path in &data {
        let hash = hash_file(path).map_err(|error| {
            InputError::new(format!("cannot read the file: {error}")).in_file(path.display())
        })?;
        let name = path.file_name().unwrap_or_default().display();
        parts.push((format!("`{name}`"), hash));
    }
    parts.sort();
    parts.dedup();
    let release = xxh3_64(env!("CARGO_PKG_VERSION").as_bytes());
    let own = xxh3_64(design.essence.to_string().as_bytes());
    let main = [
        ("the release of twinstep".to_owned(), release),
        ("the campaign".to_owned(), own),
        ("the scenario".to_owned(), scenarios),
    ];
    let parts = main.into_iter().chain(parts);
    let files = sources.union(&data);
    Ok(Campaign {
        design,
        fingerprint: parts
            .map(|(what, hash)| (what, format!("{hash:016x}")))
            .collect(),
        files: files.map(|path| (path.clone(), stamp(path))).collect(),
    })
}

impl Campaign {
    /// Refuses a controller's `command` whose program this machine lacks.
    pub(super) fn check_programs(&self) -> Result<(), InputError> {
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        for (name, launch) in self.design.reference.launches() {
            let Launch::Command { words, folder } = launch else {
                continue;
            };
            let program = &words[0];
            let is_in = |place: PathBuf| folder.join(place).join(program).is_file();
            let is_there = match program.contains('/') {
                true => is_in(PathBuf::new()),
                false => std::env::split_paths(&search_path).any(is_in),
            };
            if !is_there {
                let place = (self.design.grid.base).nearest(&format!("controller.{name}.command"));
                let help = "name one on the PATH, or give its path from the folder of this file";
                return Err(place
                    .error(format!("there is no program `{program}`"))
                    .help(help));
            }
        }
        Ok(())
    }

    /// Fails if a file has been written to since it was read, since runs read it again.
    pub(super) fn check_files(&self) -> Result<(), Error> {
        match self.files.iter().find(|(path, then)| stamp(path) != *then) {
            None => Ok(()),
            Some((path, _)) => Err(Error::Aborted(format!(
                "{} changed while the campaign ran; the results from before that are kept",
                path.display()
            ))),
        }
    }

    /// What differs in the `other` fingerprint, if anything does.
    pub(super) fn difference(&self, other: &Fingerprint) -> Option<String> {
        let mut parts = self.fingerprint.iter().chain(other);
        let odd = parts.find(|part| !other.contains(part) || !self.fingerprint.contains(part));
        odd.map(|part| part.0.clone())
    }
}
