//! Resolves a name to a built-in file or to a path.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use twinstep_input::config::{Node, Source, split_arguments};
use twinstep_input::{InputError, peek_text, why_missing};
use twinstep_sim::suggest;

use crate::{BUILTINS, Builtin, FileKind};

/// How the label of a built-in file starts.
const BUILT_IN: &str = "built-in";

/// Whether `node` was written by the user, and not in a built-in file.
pub(crate) fn is_user_file(node: &Node) -> bool {
    !node.source().label.starts_with(BUILT_IN)
}

/// Whether this process has yet to give the warning about `subject`.
pub(crate) fn is_first_time(subject: &str) -> bool {
    static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    (WARNED.lock()).is_ok_and(|mut warned| warned.insert(subject.to_owned()))
}

/// Warns when a built-in is used although an edited copy lies where a path would have led.
fn warn_of_edited_copy(builtin: &Builtin, named_at: Option<&Node>) {
    let file = builtin.file_name();
    let copy = named_at.map_or(PathBuf::from(&file), |node| node.path_to(&file));
    if named_at.is_none_or(is_user_file)
        && peek_text(&copy, Source::MAX_BYTES).is_ok_and(|text| text != builtin.text)
        && is_first_time(&copy.to_string_lossy())
    {
        let (noun, name) = (builtin.kind.noun(), builtin.name);
        tracing::warn!("`{name}` means the built-in {noun}: write `{file}` for your edited copy");
    }
}

/// The built-in called `name`, or else the file at that path. `named_at` is the setting that asks
/// for it, if one does. A URDF in xacro is expanded, with any arguments after its path.
pub fn open(
    kind: FileKind,
    name: &str,
    named_at: Option<&Node>,
) -> Result<Arc<Source>, InputError> {
    let builtins = || BUILTINS.iter().filter(|builtin| builtin.kind == kind);
    if let Some(builtin) = Builtin::named(kind, name) {
        warn_of_edited_copy(builtin, named_at);
        return Ok(Arc::new(Source {
            label: format!("{BUILT_IN} {} {name}", kind.noun()),
            name: name.to_owned(),
            text: builtin.text.to_owned(),
            folder: PathBuf::new(),
        }));
    }
    let (name, arguments) = match kind {
        FileKind::Urdf => split_arguments(name),
        _ => (name, Vec::new()),
    };
    let path = named_at.map_or(PathBuf::from(name), |node| node.path_to(name));
    if !path.exists() {
        let message = format!("there is no {} `{}`", kind.noun(), path.display());
        let error = match named_at {
            Some(node) => node.error(message),
            None => InputError::new(message),
        };
        return Err(error.help(why_missing(&path).unwrap_or_else(|| {
            let advice = suggest(name, builtins().map(|builtin| builtin.name));
            format!("give the path of a file, or a built-in name: {advice}")
        })));
    }
    let named_in = named_at.map_or(Path::new(""), |node| node.source().folder.as_path());
    match kind {
        FileKind::Urdf => Source::read_urdf(&path, &arguments, named_in).map(Arc::new),
        _ => Source::read(&path).map(Arc::new),
    }
}
