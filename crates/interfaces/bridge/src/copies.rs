//! One copy of a tick's outputs for all controllers behind clear links.
//!
//! A copy for each would grow with the square of the plants, where each has its own controller.

use std::sync::Arc;

pub(crate) struct Copies {
    /// A seat holds at most one of them, so with one more than there are seats, one is free.
    all: Vec<Arc<Vec<f64>>>,
    /// The one that holds this tick's outputs, once a seat has asked for them.
    current: Option<usize>,
}

impl Copies {
    pub fn new(seats: usize, outputs: usize) -> Self {
        let empty = |_| Arc::new(Vec::with_capacity(outputs));
        Self {
            all: (0..=seats).map(empty).collect(),
            current: None,
        }
    }

    pub fn begin_tick(&mut self) {
        self.current = None;
    }

    /// The copy of `outputs`, which are the same throughout a tick.
    pub fn share(&mut self, outputs: &[f64]) -> Arc<Vec<f64>> {
        let index = *self.current.get_or_insert_with(|| {
            let free = self.all.iter().position(|it| Arc::strong_count(it) == 1);
            let free = free.unwrap_or_default();
            outputs.clone_into(Arc::make_mut(&mut self.all[free]));
            free
        });
        self.all[index].clone()
    }
}
