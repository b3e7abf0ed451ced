//! One run of the `xacro` program, within limits and without a shell.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, io};

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use twinstep_sim::Nanos;

use crate::config::Source;
use crate::{InputError, peek_text};

const TIMEOUT: Nanos = Nanos::from_millis(30_000);
const TIMEOUT_VARIABLE: &str = "TWINSTEP_XACRO_TIMEOUT";
const MAX_MEMORY: u64 = 1 << 30;

/// The result of a run that did not time out.
pub(super) struct Outcome {
    /// The URDF, unless xacro failed.
    pub text: Option<String>,
    /// Its error, or its warnings.
    pub diagnostics: String,
    /// The files that it included.
    pub files: Vec<PathBuf>,
}

/// Where xacro is installed, if it is.
pub(super) fn program() -> Option<PathBuf> {
    let folders = env::var_os("PATH")?;
    let found = env::split_paths(&folders)
        .map(|folder| folder.join("xacro"))
        .find(|path| path.is_file());
    std::path::absolute(found?).ok()
}

fn timeout() -> Result<Nanos, InputError> {
    let given = env::var(TIMEOUT_VARIABLE).ok();
    given.map_or(Ok(TIMEOUT), |text| {
        let refuse = |why| InputError::new(format!("{TIMEOUT_VARIABLE}: {why}"));
        text.parse::<Nanos>().map_err(refuse)
    })
}

/// Starts xacro with its outputs in `scratch`. It runs in the file's folder, so that the URDF's
/// header comment does not depend on that folder's location.
fn start(program: &Path, file: &Path, arguments: &[String], scratch: &Path) -> io::Result<Child> {
    fs::write(
        scratch.join("sitecustomize.py"),
        include_str!("sitecustomize.py"),
    )?;
    let inherited = env::var_os("PYTHONPATH").unwrap_or_default();
    let modules = env::split_paths(&inherited).filter_map(|path| std::path::absolute(path).ok());
    let modules = env::join_paths([scratch.to_owned()].into_iter().chain(modules));
    Command::new(program)
        .arg(Path::new(".").join(file.file_name().unwrap_or_default()))
        .args(arguments)
        .current_dir(file.parent().unwrap_or(file))
        .env("PYTHONPATH", modules.map_err(io::Error::other)?)
        .env("PYTHONUTF8", "1")
        .stdin(Stdio::null())
        .stdout(File::create(scratch.join("urdf"))?)
        .stderr(File::create(scratch.join("diagnostics"))?)
        .spawn()
}

/// How the process ended, or None if it had to be killed.
fn supervise(child: &mut Child, timeout: Nanos) -> io::Result<Option<ExitStatus>> {
    for (resource, limit) in [
        (Resource::Data, MAX_MEMORY),
        (Resource::Fsize, Source::MAX_BYTES + 1),
        // This ends it even if twinstep is killed first.
        (Resource::Cpu, timeout.duration().as_secs() + 2),
    ] {
        let limit = Some(
            getrlimit(resource)
                .current
                .map_or(limit, |own| own.min(limit)),
        );
        let limit = Rlimit {
            current: limit,
            maximum: limit,
        };
        // It fails if the process has ended already.
        let _ = prlimit(Some(Pid::from_child(child)), resource, limit);
    }
    let began = Instant::now();
    while began.elapsed() < timeout.duration() {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill()?;
    child.wait().map(|_| None)
}

/// Expands `file`, whose path is absolute.
pub(super) fn run(
    program: &Path,
    file: &Path,
    arguments: &[String],
) -> Result<Outcome, InputError> {
    let refuse = |error: io::Error| {
        InputError::new(format!("cannot run {}: {error}", program.display()))
            .help("install xacro again, or expand the file elsewhere")
    };
    let (timeout, folder) = (timeout()?, tempfile::tempdir().map_err(refuse)?);
    let scratch = folder.path();
    let mut child = start(program, file, arguments, scratch).map_err(refuse)?;
    let Some(status) = supervise(&mut child, timeout).map_err(refuse)? else {
        let error = InputError::new(format!(
            "xacro has not finished after the limit of {timeout}"
        ));
        return Err(error.help(format!(
            "look for a macro that never ends, or set {TIMEOUT_VARIABLE} to a longer time"
        )));
    };
    let urdf = scratch.join("urdf");
    if urdf
        .metadata()
        .is_ok_and(|about| about.len() > Source::MAX_BYTES)
    {
        let message = format!(
            "xacro writes more than the limit of {} MiB",
            Source::MAX_BYTES >> 20
        );
        return Err(InputError::new(message).help("look for a macro that repeats too often"));
    }
    let read = |name| fs::read(scratch.join(name)).unwrap_or_default();
    let mut diagnostics = String::from_utf8_lossy(&read("diagnostics"))
        .trim()
        .to_owned();
    // Python's MemoryError has no message, and xacro often prints only an error's message.
    if diagnostics.contains("MemoryError") || diagnostics.starts_with("error: \n") {
        let limit = MAX_MEMORY >> 30;
        diagnostics = format!("it seems to need more than the limit of {limit} GiB of memory");
    } else if diagnostics.is_empty() && !status.success() {
        diagnostics = format!("it ended with {status}");
    }
    let listed = read("files");
    let files = listed
        .split(|&byte| byte == 0)
        .filter(|name| !name.is_empty());
    let text = status
        .success()
        .then(|| peek_text(&urdf, Source::MAX_BYTES));
    Ok(Outcome {
        text: text.transpose()?,
        diagnostics,
        files: files
            .map(|name| file.with_file_name(OsStr::from_bytes(name)))
            .collect(),
    })
}
