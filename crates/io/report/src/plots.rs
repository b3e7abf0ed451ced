//! X-y plots, with curves and heat maps.

use serde_json::{Value, json};

use super::numbers::{is_drawable, rounded};

/// Curves on one pair of axes.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    /// The heading.
    pub title: String,
    /// The quantity on the x axis, with its unit.
    pub x_label: String,
    /// The quantity on the y axis, with its unit.
    pub y_label: String,
    /// Whether both axes have the same scale.
    pub to_scale: bool,
    /// Whether the y axis is logarithmic. Values that are not above zero then leave gaps.
    pub log_y: bool,
    /// The curves.
    pub series: Vec<Series>,
    /// What is drawn behind them.
    pub heat: Option<HeatMap>,
}

/// One curve.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// Its x and y, joined in this order. A point that is not finite leaves a gap.
    pub points: Vec<[f64; 2]>,
    /// How it is drawn.
    pub stroke: Stroke,
}

/// How a curve is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stroke {
    /// A line, with a dot at each point if there are few.
    #[default]
    Line,
    /// A dashed line, for a limit or a reference.
    Dashed,
    /// A large mark at each point, and no line.
    Marks,
}

/// Values on a uniform grid, shown as colours.
#[derive(Clone, Debug, Default)]
pub struct HeatMap {
    /// What the values are.
    pub name: String,
    /// The centre of the cell with the smallest x and y.
    pub origin: [f64; 2],
    /// The width and the height of a cell.
    pub cell: [f64; 2],
    /// Rows in the order of y, each in the order of x. A value that is not finite stays blank.
    pub rows: Vec<Vec<f64>>,
}

impl Plot {
    /// A plot of `series`, with linear axes.
    pub fn new(title: &str, x_label: &str, y_label: &str, series: Vec<Series>) -> Self {
        Self {
            title: title.to_owned(),
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            series,
            ..Self::default()
        }
    }

    pub(super) fn data(&self) -> Value {
        let series = self.series.iter().map(|series| series.data(self.log_y));
        json!({
            "title": self.title,
            "xLabel": self.x_label,
            "yLabel": self.y_label,
            "toScale": self.to_scale,
            "logY": self.log_y,
            "series": series.collect::<Vec<_>>(),
            "heat": self.heat.as_ref().map(HeatMap::data),
        })
    }
}

impl Series {
    /// A curve through `points`.
    pub fn new(name: &str, stroke: Stroke, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self {
            name: name.to_owned(),
            points: points.into_iter().collect(),
            stroke,
        }
    }

    fn data(&self, log_y: bool) -> Value {
        let along = |axis: usize| -> Vec<_> {
            let value = |&[x, y]: &[f64; 2]| {
                let point = [x, if log_y { y.log10() } else { y }];
                is_drawable(&point).then(|| rounded(point[axis], 7))
            };
            self.points.iter().map(value).collect()
        };
        json!({ "name": self.name, "stroke": self.stroke, "x": along(0), "low": along(1) })
    }
}

impl HeatMap {
    fn data(&self) -> Value {
        let brief = |&value: &f64| is_drawable(&[value; 2]).then(|| rounded(value, 4));
        let rows = self.rows.iter().map(|row| row.iter().map(brief).collect());
        json!({
            "name": self.name,
            "origin": self.origin,
            "cell": self.cell,
            "rows": rows.collect::<Vec<Vec<_>>>(),
        })
    }
}
