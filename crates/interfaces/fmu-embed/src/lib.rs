//! Embeds the shared library of `twinstep-fmu` in an executable that depends on that crate.
//!
//! Stable Cargo cannot name a dependency's shared library. But the compiler writes it beside the
//! dependency's `.rlib`, whose path is on the command line that builds the executable. Reading it
//! from there needs no second build, and assumes nothing about Cargo's folders.

use std::path::{Path, PathBuf};

use proc_macro::TokenStream;

/// The library's bytes, as a `&[u8]`. They are empty under `cargo check`, which links nothing.
#[proc_macro]
pub fn shared_library(_: TokenStream) -> TokenStream {
    let code = match locate() {
        Some(path) => format!("include_bytes!({:?}).as_slice()", path.to_string_lossy()),
        None => "[0_u8; 0].as_slice()".to_owned(),
    };
    code.parse().expect("both are Rust expressions")
}

fn locate() -> Option<PathBuf> {
    let mut arguments = Vec::new();
    for argument in std::env::args_os() {
        let argument = argument.to_string_lossy();
        // Cargo moves a long command line into a file.
        match argument.strip_prefix('@').map(std::fs::read_to_string) {
            Some(Ok(file)) => arguments.extend(file.lines().map(str::to_owned)),
            _ => arguments.push(argument.into_owned()),
        }
    }
    let mut paths = arguments
        .iter()
        .filter_map(|a| a.strip_prefix("twinstep_fmu="));
    let stem = Path::new(paths.find_map(|path| path.strip_suffix(".rlib"))?);
    let name = stem.file_name()?.to_str()?.strip_prefix("lib")?;
    let names = [
        format!("lib{name}.so"),
        format!("lib{name}.dylib"),
        format!("{name}.dll"),
    ];
    let found = names
        .map(|name| stem.with_file_name(name))
        .into_iter()
        .find(|path| path.is_file());
    std::path::absolute(found?).ok()
}
