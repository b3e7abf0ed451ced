//! A page of x-y plots, for a test bench.

use serde_json::json;

use super::numbers::{is_drawable, rounded};
use super::page::{self, escape};

/// Curves on one pair of axes.
#[derive(Clone, Debug)]
pub struct Plot {
    /// The heading.
    pub title: String,
    /// The quantity along the bottom, with its unit.
    pub x_label: String,
    /// The quantity up the side, with its unit.
    pub y_label: String,
    /// Whether a unit is as long on both axes, as in a drawing.
    pub to_scale: bool,
    /// The curves.
    pub series: Vec<Series>,
}

/// One curve.
#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// Its x and y, joined in this order. A point that is not finite leaves a gap.
    pub points: Vec<[f64; 2]>,
}

/// A self-contained HTML page of a `table` of text, whose first row is its header, and `plots`.
pub fn plot_page(title: &str, table: &[Vec<String>], plots: &[Plot]) -> String {
    let mut body = format!("<header><h1>{}</h1></header>\n", escape(title));
    if let Some((header, rows)) = table.split_first() {
        let cells = |row: &Vec<String>| row.iter().map(|cell| escape(cell)).collect();
        let table = page::table(header, rows.iter().map(cells));
        body += &format!("<section class=\"card\">{table}</section>\n");
    }
    body += "<div id=\"charts\"></div>";
    let series = |series: &Series| {
        let along = |axis: usize| -> Vec<_> {
            let value = |point| is_drawable(point).then(|| rounded(point[axis], 8));
            series.points.iter().map(value).collect()
        };
        json!({ "name": series.name, "x": along(0), "low": along(1) })
    };
    let chart = |plot: &Plot| {
        json!({
            "title": plot.title,
            "xLabel": plot.x_label,
            "yLabel": plot.y_label,
            "toScale": plot.to_scale,
            "series": plot.series.iter().map(series).collect::<Vec<_>>(),
        })
    };
    let charts: Vec<_> = plots.iter().map(chart).collect();
    page::page(title, &body, &json!({ "charts": charts }))
}
