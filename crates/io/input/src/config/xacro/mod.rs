//! Descriptions in xacro, the macro language of ROS, which its own program expands.

mod process;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use twinstep_mechanics::Tree;
use twinstep_sim::suggest;

use super::Source;
use crate::{InputError, read_text};

/// Size of the cache of expansions. A campaign requests the same few repeatedly.
const MAX_CACHED: usize = 16;

/// A URDF, and all that it was made from.
#[derive(Clone)]
pub(super) struct Expansion {
    pub text: String,
    arguments: Vec<String>,
    /// The file itself comes first. Each has its size and the time of its last change.
    pub files: Vec<(PathBuf, Option<(u64, SystemTime)>)>,
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let about = path.metadata().ok()?;
    Some((about.len(), about.modified().ok()?))
}

/// Splits `arm.xacro size:=2 name:=left arm` into the path and each `NAME:=VALUE`.
pub fn split_arguments(text: &str) -> (&str, Vec<&str>) {
    let is_argument = |rest: &str| {
        let after = rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        after.len() < rest.len() && after.starts_with(":=")
    };
    let (mut path, mut arguments) = (text, Vec::new());
    for (at, _) in text.rmatch_indices(' ') {
        if is_argument(&text[at + 1..]) {
            arguments.push(path[at + 1..].trim_end());
            path = &text[..at];
        }
    }
    arguments.reverse();
    let path = if arguments.is_empty() {
        path
    } else {
        path.trim_end()
    };
    (path, arguments)
}

/// xacro resolves a path in an argument relative to the file that uses it. This resolves it
/// relative to `folder` instead, like any other setting.
fn anchored(argument: &str, folder: &Path) -> String {
    let (name, value) = argument.split_once(":=").unwrap_or((argument, ""));
    match std::path::absolute(folder.join(value)) {
        Ok(path) if path.extension().is_some() && path.is_file() => {
            format!("{name}:={}", path.display())
        }
        _ => argument.to_owned(),
    }
}

/// The names of the arguments that these files use.
fn arguments_in<'a>(files: impl Iterator<Item = &'a Path>) -> Vec<String> {
    let mut names = Vec::new();
    for text in files.filter_map(|path| read_text(path, Source::MAX_BYTES).ok()) {
        let uses = text.split("$(arg ").skip(1);
        let used = uses.filter_map(|rest| Some(rest.split_once(')')?.0.trim().to_owned()));
        names.extend(used);
    }
    names.sort();
    names.dedup();
    names
}

/// The expansion of the file at `path`, whose text `source` holds, or None if it is plain URDF and
/// there are no `arguments`. Those were written in `folder`.
pub(super) fn expand(
    source: &Source,
    path: &Path,
    arguments: &[&str],
    folder: &Path,
) -> Result<Option<Expansion>, InputError> {
    static CACHE: Mutex<Vec<Expansion>> = Mutex::new(Vec::new());
    let found = Tree::from_urdf(&source.text).err().filter(|e| e.is_xacro());
    if found.is_none() && arguments.is_empty() {
        return Ok(None);
    }
    let file = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let arguments: Vec<_> = arguments.iter().map(|a| anchored(a, folder)).collect();
    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    cache.retain(|it| it.files.iter().all(|(path, then)| stamp(path) == *then));
    if let Some(same) = cache
        .iter()
        .find(|it| it.files[0].0 == file && it.arguments == arguments)
    {
        return Ok(Some(same.clone()));
    }
    let Some(program) = process::program() else {
        let error = match found {
            Some(found) => source.error_at_line(found.line, found.message),
            None => InputError::new("only xacro takes arguments").in_file(&source.label),
        };
        return Err(error.help(
            "`xacro` is not on the PATH: source ROS or `pip install xacro`, or else expand the \
             file elsewhere with `xacro robot.urdf.xacro > robot.urdf`",
        ));
    };
    let expansion = run(&program, file, arguments, &source.label)
        .map_err(|error| error.in_file(&source.label))?;
    if cache.len() == MAX_CACHED {
        cache.remove(0);
    }
    cache.push(expansion.clone());
    Ok(Some(expansion))
}

fn run(
    program: &Path,
    file: PathBuf,
    arguments: Vec<String>,
    label: &str,
) -> Result<Expansion, InputError> {
    tracing::info!("expanding {label} with xacro");
    let outcome = process::run(program, &file, &arguments)?;
    let files: Vec<_> = [file].into_iter().chain(outcome.files).collect();
    let known = arguments_in(files.iter().map(PathBuf::as_path));
    for (name, _) in arguments.iter().filter_map(|it| it.split_once(":=")) {
        if !known.iter().any(|known| known == name) {
            let advice = suggest(name, &known);
            tracing::warn!("{label} does not seem to use an argument `{name}`: {advice}");
        }
    }
    let diagnostics = outcome.diagnostics;
    let Some(text) = outcome.text else {
        let help = if diagnostics.contains("codec can't decode") {
            "xacro reads only UTF-8: save the file, and those that it includes, as UTF-8".to_owned()
        } else if known.is_empty() {
            "fix the error that xacro reports".to_owned()
        } else {
            let known = known.join(", ");
            format!("arguments follow the path, as in '{label} NAME:=VALUE'; it takes {known}")
        };
        return Err(InputError::new(format!("xacro failed: {diagnostics}")).help(help));
    };
    if !diagnostics.is_empty() {
        let warning = InputError::new(format!("xacro warns: {diagnostics}"));
        tracing::warn!("{}", warning.in_file(label));
    }
    let stamped = |path: PathBuf| (path.clone(), stamp(&path));
    Ok(Expansion {
        text,
        arguments,
        files: files.into_iter().map(stamped).collect(),
    })
}
