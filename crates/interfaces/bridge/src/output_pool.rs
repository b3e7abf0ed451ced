//! One shared copy of a tick's outputs, for all controllers whose links have no delay or loss.
//!
//! With one controller per plant, a copy for each would cost the square of the number of plants.

use std::sync::Arc;

pub(crate) struct OutputPool {
    /// One buffer more than there are slots. A slot holds at most one, so one is always free.
    all: Vec<Arc<Vec<f64>>>,
    /// The buffer that holds this tick's outputs, once a slot has asked for them.
    current: Option<usize>,
}

impl OutputPool {
    pub fn new(slots: usize, outputs: usize) -> Self {
        let empty = |_| Arc::new(Vec::with_capacity(outputs));
        Self {
            all: (0..=slots).map(empty).collect(),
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
