//! The cost of a physics step, in the scenario that users get by default.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use twinstep::{BuiltinController, Error, Scenario};
use twinstep_bridge::{Hub, Moment};
use twinstep_sim::{Action, Command, World};

use super::{aborted, median};

const LENGTH: Duration = Duration::from_secs(2);

/// What the scenario's own controller commands at each step.
fn rehearse(scenario: &Scenario, world: &mut World) -> Result<Vec<Vec<Command>>, Error> {
    let (calls, _unread) = crossbeam_channel::bounded(1);
    let mut hub = Hub::new(
        world.interface().clone(),
        scenario.step(),
        scenario.seed(),
        scenario.seats(),
        calls,
    );
    hub.seat_local("follower", BuiltinController::Follower.build())?;
    let mut script = Vec::new();
    while Some(world.time()) < scenario.duration() {
        let moment = Moment {
            tick: world.tick(),
            time: world.time(),
            clock: world.time(),
        };
        let mut commands = Vec::new();
        while !hub.exchange(moment, world.outputs(), None, &mut commands) {}
        world.command(&commands);
        world.step().map_err(aborted)?;
        script.push(commands);
    }
    Ok(script)
}

/// Plays those commands again and again, faults, outputs and trace hash included, and takes the
/// median pass. `settings` change the scenario.
pub fn measure(settings: &[String]) -> Result<Value, Error> {
    let scenario = Scenario::load("pick_and_place", settings)?;
    let mut world = scenario.world()?;
    let script = rehearse(&scenario, &mut world)?;
    let (mut passes, mut allocations, began) = (Vec::new(), 0, Instant::now());
    while began.elapsed() < LENGTH {
        world.act(&Action::Reset).map_err(aborted)?;
        let (mut outcome, start) = (Ok(()), Instant::now());
        let counted = allocation_counter::measure(|| {
            outcome = script.iter().try_for_each(|commands| {
                world.command(commands);
                world.step()
            });
        });
        passes.push(start.elapsed().as_secs_f64());
        allocations += counted.count_total;
        outcome.map_err(aborted)?;
    }
    let real_time_factor = world.time().seconds() / median(passes);
    Ok(
        json!({ "step_us": 1e3 / real_time_factor, "real_time_factor": real_time_factor, "allocations": allocations }),
    )
}
