//! The `.fmu` file.

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;

use crate::Model;
use crate::description::{describe, identifier};
use crate::model::{RESOURCE, encode, token};

/// FMI's name for the platform that this build runs on, such as `x86_64-linux`.
pub fn platform() -> String {
    format!("{ARCH}-{}", if OS == "macos" { "darwin" } else { OS })
}

impl Model {
    /// The bytes of an FMU of this model. `library` is this crate built as a shared library.
    pub fn archive(&self, library: &[u8]) -> Result<Vec<u8>, String> {
        let resource = encode(self)?;
        let description = describe(self, self.world(self.seed)?.interface(), &token(&resource));
        let binary = format!("binaries/{}/{}{DLL_SUFFIX}", platform(), identifier(self));
        let files = [
            ("modelDescription.xml", description.as_bytes(), 0o644),
            (&format!("resources/{RESOURCE}"), &resource, 0o644),
            (&binary, library, 0o755),
        ];
        zipped(&files).map_err(|error| error.to_string())
    }
}

/// Each file has a path, contents and permissions. Dates are fixed, so the archive is reproducible.
fn zipped(files: &[(&str, &[u8], u32)]) -> ZipResult<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for &(path, contents, permissions) in files {
        let options = SimpleFileOptions::default().last_modified_time(Default::default());
        zip.start_file(path, options.unix_permissions(permissions))?;
        zip.write_all(contents)?;
    }
    Ok(zip.finish()?.into_inner())
}
