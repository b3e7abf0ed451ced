//! Standard error: log lines, and progress.

use std::fmt;
use std::io::{IsTerminal, Write};
use std::sync::LazyLock;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;
use twinstep::Handle;
use twinstep_report::Cell;
use twinstep_sim::Nanos;

/// Progress bars that are added here make way for log lines.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Standard error, with any progress bar moved out of the way.
struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        // With nowhere to log to, the run goes on regardless.
        let _ = BARS.suspend(|| std::io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The message alone, after `error:` or `warning:` where that is due.
struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Plain
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => writer.write_str("error: ")?,
            Level::WARN => writer.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// Logs twinstep's own messages. `TWINSTEP_LOG` can ask for others, such as `zenoh=debug`.
pub fn start_logging() {
    let extra = std::env::var("TWINSTEP_LOG").unwrap_or_default();
    let filter = EnvFilter::builder().parse_lossy(format!("twinstep=info,{extra}"));
    tracing_subscriber::fmt()
        .event_format(Plain)
        .with_env_filter(filter)
        .with_writer(|| AboveBars)
        .init();
}

/// Shows how far a run has got, until `done` is closed: a bar on a terminal, else a line per quarter.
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

/// The same for the cells of a page.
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
