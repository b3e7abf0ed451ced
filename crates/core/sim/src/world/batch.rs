//! Batched stepping of several worlds.

use twinstep_lanes::MAX_LANES;

use super::{NonFinite, World};
use crate::Plant;

impl World {
    /// Steps each of `worlds`, with plants of one kind sharing SIMD lanes. The results are
    /// bit-identical to those of [`step`](Self::step). `stepped` receives each world's index and
    /// result, in order.
    pub fn step_batch<'a>(
        worlds: impl IntoIterator<Item = &'a mut Self>,
        mut stepped: impl FnMut(usize, Result<(), NonFinite>),
    ) {
        let mut worlds = worlds.into_iter().fuse();
        for first in (0..).step_by(MAX_LANES) {
            let mut group: [_; MAX_LANES] = std::array::from_fn(|_| worlds.next());
            if group[0].is_none() {
                return;
            }
            Self::step_plants(&mut group);
            for (index, world) in group.into_iter().flatten().enumerate() {
                stepped(first + index, world.end_step());
            }
        }
    }

    fn step_plants(group: &mut [Option<&mut Self>; MAX_LANES]) {
        let mut max_plants = 0;
        for world in group.iter_mut().flatten() {
            world.apply_faults();
            max_plants = max_plants.max(world.members.len());
        }
        for index in 0..max_plants {
            let mut plants: [Option<&mut dyn Plant>; MAX_LANES] = Default::default();
            for (plant, world) in plants.iter_mut().zip(group.iter_mut().flatten()) {
                if let Some(member) = world.members.get_mut(index) {
                    *plant = Some(member.plant.as_mut());
                }
            }
            let mut left = &mut plants[..];
            while let Some((plant, others)) = left.split_first_mut() {
                if let Some(plant) = plant {
                    plant.step_with(others);
                }
                left = others;
            }
        }
        for world in group.iter_mut().flatten() {
            world.read_outputs();
        }
    }
}
