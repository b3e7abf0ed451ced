//! Opening a user's file, and saying why that fails.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
use std::path::Path;

use super::InputError;
use super::guard::record_input;
use super::signatures::refuse_pointer_file;

/// Bytes read to detect a file's type and encoding.
pub(super) const SNIFFED_BYTES: usize = 1024;
/// Maximum number of folder entries compared with a missing file's name.
const MAX_FOLDER_ENTRIES: usize = 10_000;

/// Opens a regular file, and records it as an input for the [`InputGuard`](crate::InputGuard).
pub fn open_file(path: &Path) -> Result<File, InputError> {
    let (file, metadata) = open_unrecorded(path)?;
    record_input(path, &metadata).map(|()| file)
}

/// Opens a regular file. A device or a pipe could block, or never end.
pub(super) fn open_unrecorded(path: &Path) -> Result<(File, Metadata), InputError> {
    let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;
    let (message, help) = match metadata {
        _ if metadata.is_file() => {
            let mut file = File::open(path).map_err(|error| unreadable(path, &error))?;
            let start = peek(&mut file).map_err(|error| unreadable(path, &error))?;
            refuse_pointer_file(&start).map_err(|error| error.in_file(path.display()))?;
            return Ok((file, metadata));
        }
        _ if metadata.is_dir() => ("this is a folder, not a file", "name a file inside it"),
        _ => (
            "this is a device or a pipe, not a file",
            "save its contents to a file, and name that",
        ),
    };
    Err(InputError::new(message).in_file(path.display()).help(help))
}

/// The first bytes of a file, which is left at its start.
pub(super) fn peek(file: &mut File) -> io::Result<Vec<u8>> {
    let mut start = Vec::with_capacity(SNIFFED_BYTES);
    let mut head = Read::take(&*file, SNIFFED_BYTES as u64);
    head.read_to_end(&mut start)?;
    file.rewind().map(|()| start)
}

/// Reads a regular file of at most `max_bytes`.
pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, InputError> {
    read_whole(&open_file(path)?, path, max_bytes)
}

pub(super) fn read_whole(file: &File, path: &Path, max_bytes: u64) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::new();
    // The size in the metadata avoids reading an oversized file. The file may still grow meanwhile.
    let stated = file.metadata().map_or(0, |metadata| metadata.len());
    if stated <= max_bytes {
        let read = file
            .take(max_bytes.saturating_add(1))
            .read_to_end(&mut bytes);
        if read.map_err(|error| unreadable(path, &error))? as u64 <= max_bytes {
            return Ok(bytes);
        }
    }
    let limit = match max_bytes >> 20 {
        mebibytes if mebibytes << 20 == max_bytes => format!("{mebibytes} MiB"),
        _ => format!("{max_bytes} bytes"),
    };
    let error = InputError::new(format!("the file is larger than the limit of {limit}"));
    Err(error
        .in_file(path.display())
        .help("check that this is the file you meant"))
}

/// The error for a file that could not be opened or read, with the likely fix.
pub fn unreadable(path: &Path, error: &io::Error) -> InputError {
    let error = match error.kind() {
        ErrorKind::NotFound => InputError::new("there is no such file")
            .help(why_missing(path).unwrap_or_else(|| "check the path".to_owned())),
        _ => InputError::new(format!("cannot read the file: {error}")),
    };
    error.in_file(path.display())
}

/// Advice on a path that does not exist, if the cause is recognisable: it uses Windows, shell or
/// ROS syntax, or a file in its folder differs only in case or by an extension that a file manager
/// hides.
pub fn why_missing(path: &Path) -> Option<String> {
    let text = path.to_string_lossy();
    let is_drive =
        |part: &str| matches!(part.as_bytes(), [letter, b':'] if letter.is_ascii_alphabetic());
    let parts = || text.split(['/', '\\']);
    let advice = if path.is_symlink() {
        "it is a broken symbolic link"
    } else if parts().any(is_drive) {
        "this is a path on a Windows drive: give one on this machine, or a relative one"
    } else if text.contains("://") {
        "give a path, not an address such as package:// or file://"
    } else if parts().any(|part| part == "~" || part.starts_with('$')) {
        "only a shell expands ~ and $NAME: write the full path"
    } else if text.contains('\\') {
        "write / between folders"
    } else {
        return similar_file_name(path).map(|name| format!("did you mean `{name}`?"));
    };
    Some(advice.to_owned())
}

fn similar_file_name(path: &Path) -> Option<String> {
    let wanted = path.file_name()?.to_str()?.trim().to_lowercase();
    let neighbours = Path::new(".").join(path.parent()?).read_dir().ok()?;
    let names = neighbours.flatten().take(MAX_FOLDER_ENTRIES);
    let names = names.filter_map(|entry| entry.file_name().into_string().ok());
    let is_alike = |name: &String| {
        let name = name.to_lowercase();
        name == wanted
            || name
                .rsplit_once('.')
                .is_some_and(|(stem, _)| stem == wanted)
    };
    names.filter(is_alike).min()
}
