//! A tree of settings in which every value keeps its source location.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value as Json;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Source;
use super::syntax::{syntax_hint, tokens, with_slashes};
use crate::InputError;

/// Maximum nesting depth of tables and lists.
pub(super) const MAX_DEPTH: usize = 24;
/// Maximum number of keys in a table.
const MAX_KEYS: usize = 1024;
/// Parsing takes over a hundred bytes of memory for each token.
const MAX_TOKENS: usize = 4_000_000;

#[derive(Clone, Debug)]
pub(super) enum Content {
    Table(Vec<(String, Node)>),
    List(Vec<Node>),
    Scalar(Json),
}

/// A value, a list or a table, with its source location.
#[derive(Clone, Debug)]
pub struct Node {
    pub(super) content: Content,
    pub(super) source: Arc<Source>,
    pub(super) offset: usize,
}

fn too_deep(source: &Source, offset: usize) -> InputError {
    let error = source.error_at(
        offset,
        format!("settings are nested more than {MAX_DEPTH} levels deep"),
    );
    error.help("flatten them")
}

impl Node {
    /// The table that `source` holds as TOML.
    pub fn parse(source: &Arc<Source>) -> Result<Self, InputError> {
        if source.text.len() > MAX_TOKENS && tokens(&source.text) > MAX_TOKENS {
            let message = format!("the file has over {MAX_TOKENS} tokens");
            let error = InputError::new(message).in_file(&source.label);
            return Err(error.help("put a long trajectory in a log"));
        }
        let table = DeTable::parse(&source.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            if error.message().contains("recursion") {
                return too_deep(source, offset);
            }
            let message = format!("this is not valid TOML: {}", error.message());
            let help = syntax_hint(&source.text, offset);
            source.error_at(offset, message).help(help)
        })?;
        Self::convert(
            &Spanned::new(0..0, DeValue::Table(table.into_inner())),
            source,
            0,
        )
    }

    fn convert(
        value: &Spanned<DeValue<'_>>,
        source: &Arc<Source>,
        depth: usize,
    ) -> Result<Self, InputError> {
        let offset = value.span().start;
        let refuse = |message: String, help: &str| source.error_at(offset, message).help(help);
        let inner = |value| Self::convert(value, source, depth + 1);
        let content = match value.get_ref() {
            _ if depth > MAX_DEPTH => return Err(too_deep(source, offset)),
            DeValue::Table(table) if table.len() > MAX_KEYS => {
                return Err(refuse(
                    format!("a table has over {MAX_KEYS} keys"),
                    "use a list",
                ));
            }
            DeValue::Table(table) => {
                let entries = table
                    .iter()
                    .map(|(key, value)| Ok((key.get_ref().to_string(), inner(value)?)));
                Content::Table(entries.collect::<Result<_, InputError>>()?)
            }
            DeValue::Array(items) => {
                Content::List(items.iter().map(inner).collect::<Result<_, _>>()?)
            }
            DeValue::String(text) => Content::Scalar(text.as_ref().into()),
            DeValue::Boolean(flag) => Content::Scalar((*flag).into()),
            DeValue::Datetime(moment) => Content::Scalar(moment.to_string().into()),
            DeValue::Integer(number) => {
                let whole = i128::from_str_radix(number.as_str(), number.radix()).ok();
                let number = whole.and_then(serde_json::Number::from_i128);
                let too_large =
                    || refuse("this number is too large".into(), "keep it within 64 bits");
                Content::Scalar(number.ok_or_else(too_large)?.into())
            }
            DeValue::Float(number) => {
                let number = number
                    .as_str()
                    .parse()
                    .ok()
                    .and_then(serde_json::Number::from_f64);
                let not_finite = || refuse("this number is not finite".into(), "give a finite one");
                Content::Scalar(number.ok_or_else(not_finite)?.into())
            }
        };
        Ok(Self {
            content,
            source: source.clone(),
            offset,
        })
    }

    pub(super) fn with_content(&self, content: Content) -> Self {
        Self {
            content,
            source: self.source.clone(),
            offset: self.offset,
        }
    }

    /// An empty table with this node's source location.
    pub fn empty_table(&self) -> Self {
        self.with_content(Content::Table(Vec::new()))
    }

    /// A number or a string with this node's source location.
    pub fn with_scalar(&self, value: impl Into<Json>) -> Self {
        self.with_content(Content::Scalar(value.into()))
    }

    /// A list with this node's source location.
    pub fn with_items(&self, items: Vec<Self>) -> Self {
        self.with_content(Content::List(items))
    }

    /// A table of one entry with this node's source location.
    pub fn with_entry(&self, key: String, value: Self) -> Self {
        self.with_content(Content::Table(vec![(key, value)]))
    }

    /// The items, if this is a list.
    pub fn items(&self) -> Option<&[Self]> {
        match &self.content {
            Content::List(items) => Some(items),
            _ => None,
        }
    }

    /// The keys and values of a table.
    pub fn entries(&self) -> Result<&[(String, Self)], InputError> {
        match &self.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self
                .error("expected a table of named settings")
                .help("write it as [section.name]")),
        }
    }

    /// The value under a key of a table, or at an index of a list.
    pub fn get(&self, key: &str) -> Option<&Self> {
        match &self.content {
            Content::Table(entries) => entries
                .iter()
                .find(|entry| entry.0 == key)
                .map(|entry| &entry.1),
            Content::List(items) => items.get(key.parse::<usize>().ok()?),
            Content::Scalar(_) => None,
        }
    }

    /// As [`get`](Self::get).
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        match &mut self.content {
            Content::Table(entries) => entries
                .iter_mut()
                .find(|entry| entry.0 == key)
                .map(|entry| &mut entry.1),
            Content::List(items) => items.get_mut(key.parse::<usize>().ok()?),
            Content::Scalar(_) => None,
        }
    }

    /// Removes a key from a table.
    pub fn take(&mut self, key: &str) -> Option<Self> {
        let Content::Table(entries) = &mut self.content else {
            return None;
        };
        let index = entries.iter().position(|entry| entry.0 == key)?;
        Some(entries.remove(index).1)
    }

    /// Moves the value under one key of a table to another.
    pub fn rename(&mut self, from: &str, to: &str) {
        if let Some(value) = self.take(from) {
            self.merge(self.with_entry(to.to_owned(), value));
        }
    }

    /// The node at a dotted path, or else its deepest ancestor that exists.
    pub fn nearest(&self, path: &str) -> &Self {
        self.along(path.split('.'))
    }

    pub(super) fn along(&self, keys: impl IntoIterator<Item = impl AsRef<str>>) -> &Self {
        let found = keys
            .into_iter()
            .try_fold(self, |node, key| node.get(key.as_ref()).ok_or(node));
        found.unwrap_or_else(|last| last)
    }

    /// Merges `over` into this node. Tables merge key by key; anything else is replaced whole.
    pub fn merge(&mut self, over: Self) {
        match (&mut self.content, over.content) {
            (Content::Table(entries), Content::Table(new)) => {
                for (key, value) in new {
                    match entries.iter_mut().find(|entry| entry.0 == key) {
                        Some(entry) => entry.1.merge(value),
                        None => entries.push((key, value)),
                    }
                }
            }
            (_, content) => *self = Self { content, ..over },
        }
    }

    /// A path that was written here, made relative to the working folder. It may have Windows'
    /// backslashes.
    pub fn path_to(&self, path: &str) -> PathBuf {
        match self.source.folder.join(path) {
            as_written if as_written.exists() => as_written,
            _ => self.source.folder.join(with_slashes(path)),
        }
    }

    /// An error that points at this node.
    pub fn error(&self, message: impl Into<String>) -> InputError {
        self.source.error_at(self.offset, message)
    }

    /// Converts a range error in one of this table's values to an error at that value's line.
    pub fn refuse(&self, error: twinstep_sim::OutOfRange) -> InputError {
        self.nearest(&error.key)
            .error(error.message)
            .help(error.help)
    }

    /// The file or argument in which this was written.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// These settings, without their source locations.
    pub fn to_json(&self) -> Json {
        match &self.content {
            Content::Table(entries) => entries
                .iter()
                .map(|(key, node)| (key.clone(), node.to_json()))
                .collect(),
            Content::List(items) => items.iter().map(Self::to_json).collect(),
            Content::Scalar(value) => value.clone(),
        }
    }
}
