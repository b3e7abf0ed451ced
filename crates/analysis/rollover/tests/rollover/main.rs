//! The monitor against closed forms, and against a truck that is richer than its models.

mod drive;
mod estimation;
mod manoeuvres;
mod prediction;
mod streams;
mod study;
