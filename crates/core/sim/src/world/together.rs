//! Several worlds that take their steps side by side.

use twinstep_lanes::MOST_LANES;

use super::{NonFinite, World};
use crate::Plant;

impl World {
    /// Does what [`step`](Self::step) does to each of `worlds`, bit for bit, with plants of one
    /// kind side by side in vector lanes. `stepped` gets each world's place and result, in order.
    pub fn step_together<'a>(
        worlds: impl IntoIterator<Item = &'a mut Self>,
        mut stepped: impl FnMut(usize, Result<(), NonFinite>),
    ) {
        let mut worlds = worlds.into_iter().fuse();
        for first in (0..).step_by(MOST_LANES) {
            let mut group: [_; MOST_LANES] = std::array::from_fn(|_| worlds.next());
            if group[0].is_none() {
                return;
            }
            Self::step_plants(&mut group);
            for (place, world) in group.into_iter().flatten().enumerate() {
                stepped(first + place, world.end_step());
            }
        }
    }

    fn step_plants(group: &mut [Option<&mut Self>; MOST_LANES]) {
        let mut most_plants = 0;
        for world in group.iter_mut().flatten() {
            world.apply_faults();
            most_plants = most_plants.max(world.members.len());
        }
        for index in 0..most_plants {
            let mut plants: [Option<&mut dyn Plant>; MOST_LANES] = Default::default();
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
