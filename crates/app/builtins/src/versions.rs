//! Versions of the built-in files whose values have changed.
//!
//! Such a file keeps its old values as `NAME_v1`, `NAME_v2` and so on. `NAME` is the newest, and
//! also answers to the next number, so that users can pin any version.

use twinstep_input::config::Node;

use crate::open::{is_first_time, is_user_file};
use crate::{BUILTINS, Builtin, FileKind};

impl Builtin {
    /// The built-in called `name`, which may be a versioned name.
    pub(crate) fn named(kind: FileKind, name: &str) -> Option<&'static Self> {
        let mut builtins = BUILTINS.iter().filter(|builtin| builtin.kind == kind);
        builtins.find(|builtin| builtin.name == name || builtin.versioned_name() == name)
    }

    /// Its earlier versions, the oldest first.
    pub fn earlier_versions(&self) -> impl Iterator<Item = &'static Self> {
        let (kind, name) = (self.kind, self.name);
        (1..).map_while(move |version| {
            let name = format!("{name}_v{version}");
            BUILTINS
                .iter()
                .find(|it| it.kind == kind && it.name == name)
        })
    }

    /// The name under which it keeps its present values, for files that will be stored.
    pub fn versioned_name(&self) -> String {
        match self.earlier_versions().count() {
            0 => self.name.to_owned(),
            earlier => format!("{}_v{}", self.name, earlier + 1),
        }
    }
}

/// Makes each unversioned built-in name in a user's robot `file` mean the first version. Such a
/// file, a fitted one above all, holds changes to the values that the name had when it was written.
///
/// `has_urdf` says whether a later layer gives the links, so that the version has no effect.
pub(crate) fn pin_first_versions(file: &mut Node, mut has_urdf: bool) {
    if !is_user_file(file) {
        return;
    }
    for (key, kind) in [("urdf", FileKind::Urdf), ("extends", FileKind::Robot)] {
        let Some(node) = file.get_mut(key) else {
            continue;
        };
        let name = node.read::<String>().unwrap_or_default();
        if let Some(newest) = Builtin::named(kind, &name).filter(|it| it.name == name)
            && let Some(first) = newest.earlier_versions().next()
        {
            let (label, old, new) = (&node.source().label, first.name, newest.versioned_name());
            let warning = format!(
                "{label}: in a robot file `{name}` means `{old}`, so that stored files keep their \
                 results; write {key} = {new:?} for the maker's current figures, or {old:?}"
            );
            if !has_urdf && is_first_time(&warning) {
                tracing::warn!("{warning}");
            }
            *node = node.with_scalar(old);
        }
        has_urdf = true;
    }
}
