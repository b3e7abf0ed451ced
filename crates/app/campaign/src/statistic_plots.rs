//! The section of a campaign's report that plots each statistic against what varied.

use twinstep_report::{Plot, Series, Sheet, Stroke};

use super::aggregate::{Aggregate, Factor};
use super::level::{Level, MAX_REPORTED_STATISTICS, Spread};

/// Maximum number of plots in the section.
const MAX_PLOTS: usize = 256;

/// What is on the x axis of one group of plots.
enum Variable<'a> {
    /// A parameter with numeric values, or the run number.
    Number(&'a Factor),
    /// The severity of one kind of fault, with a curve for each named target.
    Severity(Vec<(String, &'a Factor)>),
    /// Values that are not numbers, and the runs at each.
    Categories(&'a str, Vec<(String, Level)>),
}

fn with_unit(name: &str, unit: &str) -> String {
    match unit {
        "" => name.to_owned(),
        unit => format!("{name} ({unit})"),
    }
}

/// One point for each level. A level at which no run finished leaves a gap.
fn points(factor: &Factor, statistic: usize, value: fn(&Spread) -> f64) -> Vec<[f64; 2]> {
    let point = |level: &Level| {
        let spread = level.statistic(statistic);
        [level.centre(), spread.map_or(f64::NAN, value)]
    };
    factor.curve.iter().map(point).collect()
}

impl Variable<'_> {
    fn name(&self) -> String {
        match self {
            Self::Number(factor) => factor.name.clone(),
            Self::Severity(faults) => format!("the severity of {}", faults[0].1.name),
            Self::Categories(name, _) => (*name).to_owned(),
        }
    }

    fn x_label(&self) -> String {
        match self {
            Self::Number(factor) => factor.name.clone(),
            Self::Severity(faults) => with_unit("severity", &faults[0].1.unit),
            Self::Categories(..) => "position in the legend".to_owned(),
        }
    }

    fn series(&self, statistic: usize) -> Vec<Series> {
        match self {
            Self::Number(factor) => {
                let [mean, min, max] = [Spread::mean, Spread::min, Spread::max]
                    .map(|value| points(factor, statistic, value));
                let has_spread = min.iter().zip(&max).any(|(min, max)| min[1] < max[1]);
                if !has_spread {
                    return vec![Series::new("value", Stroke::Line, mean)];
                }
                vec![
                    Series::new("mean", Stroke::Line, mean),
                    Series::new("minimum", Stroke::Dashed, min),
                    Series::new("maximum", Stroke::Dashed, max),
                ]
            }
            Self::Severity(faults) => {
                let curve = |(target, fault): &(String, &Factor)| {
                    Series::new(target, Stroke::Line, points(fault, statistic, Spread::mean))
                };
                faults.iter().map(curve).collect()
            }
            Self::Categories(_, values) => {
                let mark = |(position, (name, level)): (u32, &(String, Level))| {
                    let mean = level.statistic(statistic).map(Spread::mean);
                    let point = mean.map(|mean| [position.into(), mean]);
                    Series::new(name, Stroke::Marks, point)
                };
                (1..).zip(values).map(mark).collect()
            }
        }
    }
}

/// The kinds of fault whose severity varied, and then the other faults as categories.
fn fault_variables<'a>(aggregate: &'a Aggregate<'_>) -> Vec<Variable<'a>> {
    let (mut kinds, mut others) = (Vec::<Vec<(String, &Factor)>>::new(), Vec::new());
    for fault in &aggregate.faults {
        let target = aggregate.target(fault);
        if fault.is_healthy() {
            others.push((fault.name.clone(), fault.total()));
        } else if !fault.varies() {
            others.push((format!("{} at {target}", fault.name), fault.total()));
        } else if fault.mean_spectra.is_some() && fault.curve.len() <= 2 {
            // Its spectra are plotted, and the table gives the two values.
        } else if let Some(kind) = kinds.iter_mut().find(|it| it[0].1.name == fault.name) {
            kind.push((target, fault));
        } else {
            kinds.push(vec![(target, fault)]);
        }
    }
    let others = (others.len() > 1).then_some(Variable::Categories("the fault", others));
    let kinds = kinds.into_iter().map(Variable::Severity);
    kinds.chain(others).collect()
}

fn variables<'a>(aggregate: &'a Aggregate<'_>) -> Vec<Variable<'a>> {
    let parameter = |factors: Vec<&'a Factor>| match factors[..] {
        [factor] => Variable::Number(factor),
        _ => {
            let values = factors.iter().map(|it| (it.detail.clone(), it.total()));
            Variable::Categories(&factors[0].name, values.collect())
        }
    };
    let parameters = aggregate.varied_parameters().into_iter();
    let mut variables: Vec<_> = parameters.map(parameter).collect();
    variables.extend(fault_variables(aggregate));
    // Repeats and seeds differ only in their noise.
    if variables.is_empty() && !aggregate.faults_vary() && aggregate.by_run.varies() {
        variables.push(Variable::Number(&aggregate.by_run));
    }
    variables
}

pub(super) fn show(aggregate: &Aggregate<'_>, sheet: &mut Sheet) {
    let (statistics, variables) = (&aggregate.design.measures.statistics, variables(aggregate));
    if statistics.is_empty() || variables.is_empty() {
        return;
    }
    sheet.heading("Statistics").text(
        "Each point is the mean over the finished runs at that value, whatever else varied \
         (a main-effects plot).",
    );
    let shown = (MAX_PLOTS / variables.len()).clamp(1, MAX_REPORTED_STATISTICS);
    if shown < statistics.len() {
        let count = statistics.len();
        sheet.text(&format!(
            "The first {shown} of {count} statistics are plotted. The tables contain them all."
        ));
    }
    for variable in &variables {
        let (name, x_label) = (variable.name(), variable.x_label());
        let plots = statistics.iter().take(shown).enumerate();
        let plots = plots.map(|(index, statistic)| {
            let kind = statistic.column.rsplit('.').next().unwrap_or_default();
            let y_label = with_unit(kind, &statistic.unit);
            Plot::new(
                &statistic.column,
                &x_label,
                &y_label,
                variable.series(index),
            )
        });
        sheet.text(&format!("Against {name}:"));
        sheet.plots(&plots.collect::<Vec<_>>());
    }
}
