//! The monitor against closed forms, and on bad input.
