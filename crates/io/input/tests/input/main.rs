//! Tests of the crate through its public interface.

mod joint;
mod log;
mod text;

use std::path::PathBuf;

use tempfile::TempDir;

/// A file with these bytes, which is deleted with the folder.
fn file(bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn utf_16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}
