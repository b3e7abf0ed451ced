//! Where a file's text comes from, and the files that it builds on.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use twinstep_records::{InputError, read_text, why_missing};
use twinstep_sim::suggest;

use super::{BUILTINS, Builtin, FileKind, Node, xacro};

/// The version of the TOML files, and of the resolved scenario, that this release writes and reads.
pub(crate) const FORMAT: u32 = 1;
const BUILT_IN: &str = "built-in";
pub(super) const MOST_BYTES: u64 = 16 << 20;
/// How many files may build on one another.
const MOST_LAYERS: usize = 8;

thread_local! {
    /// The files opened within [`Source::noting_files`].
    static OPENED: RefCell<Option<BTreeSet<PathBuf>>> = const { RefCell::new(None) };
}

fn note(path: &Path) {
    OPENED.with_borrow_mut(|opened| opened.as_mut().map(|all| all.insert(path.to_owned())));
}

/// The text of a file, a built-in or an argument.
#[derive(Debug)]
pub(crate) struct Source {
    /// What errors call it.
    pub label: String,
    /// The built-in's name, or the file's without its extension.
    pub name: String,
    pub text: String,
    /// What paths in it are relative to.
    pub folder: PathBuf,
}

/// Warns when a built-in is used although an edited copy lies where a path would have led.
fn warn_of_edited_copy(builtin: &Builtin, named_at: Option<&Node>) {
    static WARNED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let file = builtin.file_name();
    let copy = named_at.map_or(PathBuf::from(&file), |node| node.path_to(&file));
    if named_at.is_none_or(|node| !node.source.label.starts_with(BUILT_IN))
        && read_text(&copy, MOST_BYTES).is_ok_and(|text| text != builtin.text)
        && let Ok(mut warned) = WARNED.lock()
        && !warned.contains(&copy)
    {
        let (noun, name) = (builtin.kind.noun(), builtin.name);
        tracing::warn!("`{name}` means the built-in {noun}: write `{file}` for your edited copy");
        warned.push(copy);
    }
}

impl Source {
    /// Text from the command line or from code, whose paths are relative to the working folder.
    pub fn inline(label: &str, text: String) -> Arc<Self> {
        Arc::new(Self {
            label: label.to_owned(),
            name: String::new(),
            text,
            folder: PathBuf::new(),
        })
    }

    /// The built-in called `name`, or else the file at that path. `named_at` is the setting that
    /// asks for it, if one does. A URDF in xacro is expanded, with any arguments after its path.
    pub fn open(
        kind: FileKind,
        name: &str,
        named_at: Option<&Node>,
    ) -> Result<Arc<Self>, InputError> {
        let builtins = || BUILTINS.iter().filter(|builtin| builtin.kind == kind);
        if let Some(builtin) = builtins().find(|builtin| builtin.name == name) {
            warn_of_edited_copy(builtin, named_at);
            return Ok(Arc::new(Self {
                label: format!("{BUILT_IN} {} {name}", kind.noun()),
                name: name.to_owned(),
                text: builtin.text.to_owned(),
                folder: PathBuf::new(),
            }));
        }
        let (name, arguments) = match kind {
            FileKind::Urdf => xacro::split_arguments(name),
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
        let mut source = Self::read(&path)?;
        let named_in = named_at.map_or(Path::new(""), |node| node.source.folder.as_path());
        if kind == FileKind::Urdf
            && let Some(expansion) = xacro::expand(&source, &path, &arguments, named_in)?
        {
            expansion.files[1..].iter().for_each(|file| note(&file.0));
            source.label += ", as xacro expands it";
            source.text = expansion.text;
        }
        Ok(Arc::new(source))
    }

    fn read(path: &Path) -> Result<Self, InputError> {
        note(path);
        let text = read_text(path, MOST_BYTES)?;
        if text.trim().is_empty() {
            // As a layer, a file that lost its contents would pass for the defaults.
            let error = InputError::new("the file is empty").in_file(path.display());
            return Err(error.help("check that it was saved; `twinstep export` writes examples"));
        }
        let name = path.file_stem().unwrap_or_default();
        Ok(Self {
            label: path.display().to_string(),
            name: name.to_string_lossy().into_owned(),
            text,
            folder: path.parent().map(Path::to_owned).unwrap_or_default(),
        })
    }

    /// What `read` returns, and the files that it opened as sources.
    pub fn noting_files<T>(read: impl FnOnce() -> T) -> (T, BTreeSet<PathBuf>) {
        OPENED.set(Some(BTreeSet::new()));
        (read(), OPENED.take().unwrap_or_default())
    }

    /// Counts a data file that a source names among those that were opened.
    pub fn note_file(path: &Path) {
        note(path);
    }

    /// An error at a line, counted from 1.
    pub fn error_at_line(&self, line: usize, message: impl Into<String>) -> InputError {
        let error = InputError::new(message).in_file(&self.label);
        match self.text.lines().nth(line.saturating_sub(1)) {
            Some(text) => error.at_line(line, text),
            None => error,
        }
    }

    /// An error at a byte of the text.
    pub fn error_at(&self, offset: usize, message: impl Into<String>) -> InputError {
        let before = self
            .text
            .bytes()
            .take(offset.min(self.text.len().saturating_sub(1)));
        self.error_at_line(1 + before.filter(|&byte| byte == b'\n').count(), message)
    }
}

impl Node {
    /// The table in a TOML file, once its `format` is known to be one that this release reads.
    pub fn from_file(source: &Arc<Source>) -> Result<Self, InputError> {
        let mut table = Self::parse(source)?;
        if let Some(format) = table.take("format")
            && format.read::<u32>()? != FORMAT
        {
            let error = format.error(format!("this release reads format {FORMAT} alone"));
            return Err(
                error.help("use the release of twinstep that wrote the file, or a later one")
            );
        }
        Ok(table)
    }

    /// This table and the files of `kind` that it builds on, the most basic first. It names the
    /// first of them under `key`, and they name theirs under `extends`.
    pub fn layers(mut self, key: &str, kind: FileKind) -> Result<Vec<Self>, InputError> {
        let mut next = self.take(key);
        let mut layers = vec![self];
        while let Some(name) = next {
            if layers.len() > MOST_LAYERS {
                let error = name.error(format!(
                    "more than {MOST_LAYERS} files build on one another"
                ));
                return Err(error.help("make sure that no file extends itself"));
            }
            let mut base =
                Self::from_file(&Source::open(kind, &name.read::<String>()?, Some(&name))?)?;
            next = base.take("extends");
            layers.push(base);
        }
        layers.reverse();
        Ok(layers)
    }

    /// This table laid over the files of `kind` that it `extends`.
    pub fn extended(self, kind: FileKind) -> Result<Self, InputError> {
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
