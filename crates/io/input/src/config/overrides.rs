//! `--set KEY=VALUE`.

use super::node::{Content, MAX_DEPTH};
use super::{Node, Source};
use crate::InputError;

/// Splits a key at the dots that are not in quotes.
pub fn split_key(key: &str) -> Vec<String> {
    let (mut parts, mut part, mut quoted) = (Vec::new(), String::new(), false);
    for character in key.trim().chars() {
        match character {
            '"' => quoted = !quoted,
            '.' if !quoted => parts.push(std::mem::take(&mut part)),
            _ => part.push(character),
        }
    }
    parts.push(part);
    parts
}

impl Node {
    /// Applies `KEY=VALUE`. The key is dotted, with numbers for list indices. The value is TOML,
    /// or else a comma-separated list, or else plain text.
    pub fn set(&mut self, setting: &str) -> Result<(), InputError> {
        let (keys, value) = Self::parse_setting(setting)?;
        self.put(&keys, value)
    }

    /// The path of keys and the value that [`set`](Self::set) would apply.
    pub fn parse_setting(setting: &str) -> Result<(Vec<String>, Self), InputError> {
        let source = Source::inline("--set", setting.to_owned());
        let here = Self {
            content: Content::Table(Vec::new()),
            source,
            offset: 0,
        };
        let (key, text) = setting.split_once('=').unwrap_or(("", ""));
        let keys = split_key(key);
        if keys.iter().any(String::is_empty) || keys.len() > MAX_DEPTH {
            let help = "write KEY=VALUE, such as plant.arm.robot=ur5e";
            return Err(here.error("this is not a setting").help(help));
        }
        let as_toml = |text: String| {
            Self::parse(&Source::inline("", format!("value = {text}")))
                .ok()?
                .take("value")
        };
        let value = as_toml(text.to_owned())
            .or_else(|| as_toml(format!("[{text}]")).filter(|_| text.contains(',')))
            .unwrap_or_else(|| here.with_content(Content::Scalar(text.trim().into())));

        Ok((keys, value.written_at(&here)))
    }

    /// A table that names a robot, as a scenario's plant would. No file holds it, so its errors
    /// quote no line.
    pub fn naming_robot(name_or_path: &str) -> Self {
        let name = Self {
            content: Content::Scalar(name_or_path.into()),
            source: Source::inline(name_or_path, String::new()),
            offset: 0,
        };
        name.with_content(Content::Table(vec![("robot".to_owned(), name.clone())]))
    }

    /// Merges `value` into the node at the path `keys`, which is created if necessary.
    pub fn put(&mut self, keys: &[String], value: Self) -> Result<(), InputError> {
        let here = value.empty_table();
        let mut node = self;
        for key in keys {
            if node.get(key).is_none() {
                match &mut node.content {
                    Content::Table(entries) => entries.push((key.clone(), here.clone())),
                    Content::List(items) if *key == items.len().to_string() => {
                        items.push(here.clone())
                    }
                    _ => {}
                }
            }
            node = node.get_mut(key).ok_or_else(|| {
                let help = "only tables have keys, and list indices start at 0";
                here.error(format!("there is no `{key}` to set")).help(help)
            })?;
        }
        match value.entries() {
            // Merged, an empty table would change nothing.
            Ok([]) => *node = here,
            _ => node.merge(value),
        }
        Ok(())
    }

    fn written_at(self, place: &Self) -> Self {
        place.with_content(match self.content {
            Content::Table(entries) => Content::Table(
                entries
                    .into_iter()
                    .map(|(key, node)| (key, node.written_at(place)))
                    .collect(),
            ),
            Content::List(items) => Content::List(
                items
                    .into_iter()
                    .map(|node| node.written_at(place))
                    .collect(),
            ),
            scalar => scalar,
        })
    }
}
