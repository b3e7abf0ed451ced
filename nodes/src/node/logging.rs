//! Hands twinstep's log to ROS, so that it has ROS's format, levels and log files.

use std::fmt;

use r2r::LogSeverity;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

struct RosLog(String);

impl<S: Subscriber> Layer<S> for RosLog {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| text += &format!("{value:?}"));
        let metadata = event.metadata();
        let severity = match *metadata.level() {
            Level::ERROR => LogSeverity::Error,
            Level::WARN => LogSeverity::Warn,
            _ => LogSeverity::Info,
        };
        let (file, line) = (metadata.file().unwrap_or(""), metadata.line().unwrap_or(0));
        r2r::log(&text.replace('\0', "\\0"), &self.0, file, line, severity);
    }
}

/// Sends every later event to the ROS logger of this name.
pub fn start(logger: &str) {
    // Zenoh warns at each attempt to connect, so other crates are heard only for errors.
    let heard = Targets::new()
        .with_target("twin", Level::INFO)
        .with_default(Level::ERROR);
    tracing_subscriber::registry()
        .with(RosLog(logger.to_owned()))
        .with(heard)
        .init();
}
