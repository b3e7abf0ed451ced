//! A page of text, tables and plots, for whatever is not the report of one run.

use serde_json::{Value, json};

use super::Plot;
use super::page::{self, escape};

/// A self-contained HTML page, built from the top down. All text is escaped.
///
/// The default one is blank, to be the end of a [`Report`](super::Report).
#[derive(Default)]
pub struct Sheet {
    title: String,
    pub(super) body: String,
    pub(super) charts: Vec<Value>,
}

/// One cell of a table, or the text that converts into one.
#[derive(Clone, Debug)]
pub struct Cell {
    /// What it says.
    pub text: String,
    /// From 0 for good to 1 for bad, if it is to be shaded.
    pub alarm: Option<f64>,
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self { text, alarm: None }
    }
}

impl Cell {
    fn html(self) -> String {
        let text = escape(&self.text);
        let Some(alarm) = self.alarm else {
            return text;
        };
        let (tone, depth) = match alarm > 0.0 {
            true => ("fail", 18.0 + 42.0 * alarm.min(1.0)),
            false => ("pass", 12.0),
        };
        format!("<span class=\"shade {tone}\" style=\"--depth:{depth:.0}%\">{text}</span>")
    }
}

impl Sheet {
    /// A page with nothing but its title.
    pub fn new(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            body: format!("<header><h1>{}</h1></header>\n", escape(title)),
            charts: Vec::new(),
        }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.body += &format!("<h2 class=\"section\">{}</h2>\n", escape(text));
        self
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.body += &format!("<p class=\"prose\">{}</p>\n", escape(text));
        self
    }

    /// Adds a table, whose first row is its header.
    pub fn table<C: Clone + Into<Cell>>(&mut self, table: &[Vec<C>]) -> &mut Self {
        let mut rows = table.iter().map(|row| row.iter().cloned().map(C::into));
        if let Some(header) = rows.next() {
            let header: Vec<_> = header.map(|cell| cell.text).collect();
            let table = page::table(&header, rows.map(|row| row.map(Cell::html).collect()));
            self.body += &format!("<section class=\"card whole\">{table}</section>\n");
        }
        self
    }

    /// Adds plots, side by side as far as the page is wide.
    pub fn plots(&mut self, plots: &[Plot]) -> &mut Self {
        let count = plots.len();
        self.body += &format!("<div class=\"charts\" data-count=\"{count}\"></div>\n");
        self.charts.extend(plots.iter().map(Plot::data));
        self
    }

    /// The page, which needs no other file and no network.
    pub fn html(&self) -> String {
        page::page(&self.title, &self.body, &json!({ "plots": self.charts }))
    }
}
