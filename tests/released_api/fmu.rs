//! The API of `twinstep_fmu` 0.1.0.

use std::collections::BTreeMap;
use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_fmu::{Model, platform};
use twinstep_plants::PlantSpec;
use twinstep_sim::{Fault, Nanos};

fn concrete() {
    literal! { Model {
        name: String, step: Nanos, period: Nanos, duration: Option<Nanos>, seed: u64,
        plants: BTreeMap<String, PlantSpec>, faults: Vec<Fault>
    } }
    implements! { Model: Clone + Debug + DeserializeOwned + Send + Serialize + Sync }
    members! { Model { archive: fn(&Model, &[u8]) -> Result<Vec<u8>, String> } }
    items! { platform => fn() -> String }
}
