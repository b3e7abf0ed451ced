//! Forwards `tracing` events to ROS, so that they use its format, levels and log files.

use std::fmt;

use r2r::LogSeverity;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// The prefix of the targets of this executable and of every twinstep crate.
const OWN_TARGETS: &str = "twin";

struct RosLog(String);

impl<S: Subscriber> Layer<S> for RosLog {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        // Our own messages are complete without their fields and spans. Other crates may put the
        // cause of an error in a field, so their fields are kept.
        let is_own = event.metadata().target().starts_with(OWN_TARGETS);
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            if field.name() == "message" || !is_own {
                text += &format!("{value:?}");
            }
        });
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
    // Zenoh warns at each attempt to connect, so only errors are logged from other crates.
    let filter = Targets::new()
        .with_target(OWN_TARGETS, Level::INFO)
        .with_default(Level::ERROR);
    tracing_subscriber::registry()
        .with(RosLog(logger.to_owned()))
        .with(filter)
        .init();
}
