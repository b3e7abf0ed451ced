//! Inheritance between files, by the key `extends`.

use twinstep_input::InputError;
use twinstep_input::config::Node;

use crate::versions::pin_first_versions;
use crate::{FileKind, open};

/// The maximum length of a chain of files that extend one another.
const MAX_LAYERS: usize = 8;

/// A table of settings that may extend built-in files or the user's.
pub trait Extends: Sized {
    /// This table and the files of `kind` that it extends, the most basic first. It names the first
    /// of them under `key`, and they name theirs under `extends`.
    fn layers(self, key: &str, kind: FileKind) -> Result<Vec<Self>, InputError>;

    /// This table merged over the files of `kind` that it `extends`.
    fn extended(self, kind: FileKind) -> Result<Self, InputError>;
}

impl Extends for Node {
    fn layers(mut self, key: &str, kind: FileKind) -> Result<Vec<Self>, InputError> {
        let mut next = self.take(key);
        let mut layers = vec![self];
        while let Some(name) = next {
            if layers.len() > MAX_LAYERS {
                let error =
                    name.error(format!("more than {MAX_LAYERS} files build on one another"));
                return Err(error.help("make sure that no file extends itself"));
            }
            let mut base = Self::from_file(&open(kind, &name.read::<String>()?, Some(&name))?)?;
            if kind == FileKind::Robot {
                pin_first_versions(&mut base, layers.iter().any(|it| it.get("urdf").is_some()));
            }
            next = base.take("extends");
            layers.push(base);
        }
        layers.reverse();
        Ok(layers)
    }

    fn extended(self, kind: FileKind) -> Result<Self, InputError> {
        let mut whole = self.empty_table();
        for mut layer in self.layers("extends", kind)? {
            if let Some(gear) = layer.get_mut("gear").filter(|_| kind == FileKind::Drive) {
                if let Ok(name) = gear.read::<String>() {
                    let help = format!("write gear.extends = {name:?}");
                    return Err(gear.error("`gear` is a table of settings").help(help));
                }
                *gear = gear.clone().extended(FileKind::Gear)?;
            }
            whole.merge(layer);
        }
        Ok(whole)
    }
}
