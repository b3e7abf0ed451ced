//! Standard error: log lines, and progress.

use std::fmt;
use std::io::{IsTerminal, Write};
use std::sync::LazyLock;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::field::VisitOutput;
use tracing_subscriber::fmt::format::{DefaultVisitor, Writer};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;
use twinstep::Handle;
use twinstep_report::Cell;
use twinstep_sim::Nanos;

/// Progress bars that are added here are hidden while a log line is written.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Writes to standard error, above any progress bar.
struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        // A failure to log must not stop the run.
        let _ = BARS.suspend(|| std::io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Formats an event's message without its fields or spans, after any `error:` or `warning:` prefix.
struct MessageOnly;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for MessageOnly
{
    fn format_event(
        &self,
        _context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => writer.write_str("error: ")?,
            Level::WARN => writer.write_str("warning: ")?,
            _ => {}
        }
        let mut visitor = DefaultVisitor::new(writer.by_ref(), true);
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            if field.name() == "message" {
                visitor.record_debug(field, value);
            }
        });
        visitor.finish()?;
        writeln!(writer)
    }
}

/// Logs twinstep's own messages. `TWINSTEP_LOG` adds filter directives, such as `zenoh=debug`, and
/// selects the full format: time, level, spans, target and fields.
pub fn start_logging() {
    let extra = std::env::var("TWINSTEP_LOG").unwrap_or_default();
    let filter = EnvFilter::builder().parse_lossy(format!("twinstep=info,{extra}"));
    let builder = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(|| AboveBars);
    if extra.is_empty() {
        builder.event_format(MessageOnly).init();
    } else {
        builder.with_ansi(false).init();
    }
}

/// Shows a run's progress until `done` is closed: a bar on a terminal, else a line per quarter.
pub fn show_progress(twin: &Handle, end: Option<Nanos>, done: &Receiver<()>) {
    let bar = BARS.add(end.map_or_else(ProgressBar::no_length, |end| ProgressBar::new(end.0)));
    let template = if end.is_some() {
        "{bar:40} {msg}"
    } else {
        "{msg}"
    };
    bar.set_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let mut quarters = 0;
    while done.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
        let time = twin.time();
        let of = end.map_or("; Ctrl-C ends the run".to_owned(), |end| {
            format!(" of {end}")
        });
        let message = format!("{:.1} s{of}", time.seconds());
        let reached = end.map_or(0, |end| (4.0 * time.seconds() / end.seconds()) as u8);
        if std::mem::replace(&mut quarters, reached) < reached && !std::io::stderr().is_terminal() {
            tracing::info!("{message}");
        }
        bar.set_position(time.0);
        bar.set_message(message);
    }
    bar.finish_and_clear();
}

/// Rows of text in aligned columns.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
    };
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

/// As [`table`], for the cells of a report.
pub fn plain(rows: Vec<Vec<Cell>>) -> String {
    let texts = |row: Vec<Cell>| row.into_iter().map(|cell| cell.text).collect();
    table(&rows.into_iter().map(texts).collect::<Vec<_>>())
}

/// A number to four significant digits.
pub fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    match short.abs() {
        0.0 => "0".to_owned(),
        1e-5..1e9 => short.to_string(),
        _ => format!("{short:e}"),
    }
}
