//! The monitor against closed forms, and against a truck model that is more detailed than its own.

mod drive;
mod estimation;
mod manoeuvres;
mod prediction;
mod streams;
mod study;
