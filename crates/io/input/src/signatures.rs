//! Detection of unsupported file types by their signatures (magic bytes).

use super::InputError;

/// A signature, a description of the file type, and the fix.
type Kind = (&'static [u8], &'static str, &'static str);

const FETCH: &str = "copy the file that it points to";
const SAVE: &str = "save it as plain text, or a table as CSV: renaming it does not convert it";
const EXPORT: &str = "export its table as CSV";
const UNPACK: &str = "unpack it first";
const DOWNLOAD: &str = "if you downloaded it, fetch the raw file instead of the page that shows it";
const RECODE: &str = "save the file as UTF-8 text";
const CHECK_PATH: &str = "check that this is the file you meant";

/// Pointer and metadata files that take the place of the real file.
const POINTER_FILES: [Kind; 4] = [
    (
        b"version https://git-lfs",
        "a Git LFS pointer, not the file itself",
        "run `git lfs pull` in its repository",
    ),
    (
        b"/annex/objects/",
        "a git-annex pointer, not the file itself",
        "run `git annex get` in its repository",
    ),
    (b"L\0\0\0\x01\x14\x02\0", "a Windows shortcut", FETCH),
    (
        b"\0\x05\x16\x07",
        "the metadata that macOS keeps beside a file",
        "name the one without `._` in front",
    ),
];

const NOT_TEXT: [Kind; 18] = [
    (
        b"PK\x03\x04",
        "an Excel workbook (.xlsx), another office document or a zip archive",
        SAVE,
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "an Excel workbook (.xls) or a Word document",
        SAVE,
    ),
    (b"{\\rtf", "rich text (RTF)", SAVE),
    (b"%PDF-", "a PDF document", SAVE),
    (b"\x1f\x8b\x08", "compressed with gzip", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"PAR1\x15", "a Parquet table", EXPORT),
    (b"MATLAB 5.0 MAT", "a MATLAB data file", EXPORT),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"\x93NUMPY", "a NumPy array", EXPORT),
    (b"\x89MCAP", "an MCAP recording", CHECK_PATH),
    (b"SQLite format 3\0", "an SQLite database", CHECK_PATH),
    (b"\xff\xfe\0\0", "in UTF-32", RECODE),
    (b"\0\0\xfe\xff", "in UTF-32", RECODE),
    (b"<!DOCTYPE html", "a web page", DOWNLOAD),
    (b"<html", "a web page", DOWNLOAD),
];

fn refuse(kinds: &[Kind], start: &[u8]) -> Result<(), InputError> {
    let start = start.trim_ascii_start();
    let begins = |mark: &[u8]| {
        let head = start.get(..mark.len());
        head.is_some_and(|head| head.eq_ignore_ascii_case(mark))
    };
    match kinds.iter().find(|kind| begins(kind.0)) {
        Some((_, what, help)) => Err(InputError::new(format!("this file is {what}")).help(*help)),
        None => Ok(()),
    }
}

/// Refuses a pointer to a file.
pub(super) fn refuse_pointer_file(start: &[u8]) -> Result<(), InputError> {
    refuse(&POINTER_FILES, start)
}

/// Refuses a document, an archive or a data file where text is expected, and names its type.
pub(super) fn refuse_non_text(start: &[u8]) -> Result<(), InputError> {
    refuse(&NOT_TEXT, start)
}
