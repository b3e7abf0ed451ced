//! Lists the files that ship inside the binary, so that a new one needs no change to the code.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

/// Each `FileKind`, its folder and the extension of its files.
const FOLDERS: [(&str, &str, &str); 10] = [
    ("Scenario", "config/scenarios", "toml"),
    ("Campaign", "config/campaigns", "toml"),
    ("Robot", "config/robots", "toml"),
    ("Vehicle", "config/vehicles", "toml"),
    ("Machine", "config/machines", "toml"),
    ("Drive", "config/drives", "toml"),
    ("Gear", "config/gears", "toml"),
    ("Losses", "config/losses", "toml"),
    ("Sizing", "config/sizing", "toml"),
    ("Urdf", "urdf", "urdf"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=config\ncargo::rerun-if-changed=urdf");
    let mut list = String::from("&[");
    for (kind, folder, extension) in FOLDERS {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|own| own == extension));
        paths.sort();
        for path in paths {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let text = fs::read_to_string(&path)?;
            writeln!(
                list,
                "Builtin {{ kind: FileKind::{kind}, name: {name:?}, text: {text:?} }},"
            )?;
        }
    }
    let out = Path::new(&env::var("OUT_DIR")?).join("builtins.rs");
    Ok(fs::write(out, list + "]")?)
}
