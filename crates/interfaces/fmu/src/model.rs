//! What an FMU simulates, and the resource file that holds it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twinstep_plants::PlantSpec;
use twinstep_sim::{Fault, Nanos, World};

/// The model's file among the FMU's resources.
pub(crate) const RESOURCE: &str = "model.json";
/// The version of that file and of a serialised state.
const FORMAT: u32 = 1;

/// The plants and faults of a scenario, without its controllers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    /// What importing tools call it.
    pub name: String,
    /// The length of a physics step.
    pub step: Nanos,
    /// The default communication step, a multiple of `step`.
    pub period: Nanos,
    /// The default stop time.
    pub duration: Option<Nanos>,
    /// The start value of the `seed` parameter.
    pub seed: u64,
    /// The plants by name.
    pub plants: BTreeMap<String, PlantSpec>,
    /// The scheduled faults.
    pub faults: Vec<Fault>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    content: T,
}

/// `content` as JSON, tagged with the current format version.
pub(crate) fn encode(content: &impl Serialize) -> Result<Vec<u8>, String> {
    let format = FORMAT;
    serde_json::to_vec(&Versioned { format, content }).map_err(|error| error.to_string())
}

/// Reads what [`encode`] wrote.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let Versioned::<serde_json::Value> { format, content } =
        serde_json::from_slice(bytes).map_err(|error| error.to_string())?;
    if format != FORMAT {
        return Err(format!(
            "it has format {format}, and this FMU reads {FORMAT}"
        ));
    }
    T::deserialize(content).map_err(|error| error.to_string())
}

/// The instantiation token, which ties a model description and a saved state to one resource file.
pub(crate) fn token(resource: &[u8]) -> String {
    let hash = xxhash_rust::xxh3::xxh3_128(resource);
    format!("twinstep-{}-{hash:032x}", env!("CARGO_PKG_VERSION"))
}

impl Model {
    /// Reads the model from the folder of an unpacked FMU's resources.
    pub(crate) fn load(resources: &Path, expected_token: &str) -> Result<Self, String> {
        let path = resources.join(RESOURCE);
        let refuse = |why: String| format!("cannot use {}: {why}", path.display());
        let bytes = std::fs::read(&path).map_err(|error| refuse(error.to_string()))?;
        if token(&bytes) != expected_token {
            let why = "it does not match the instantiation token; export the FMU again";
            return Err(refuse(why.to_owned()));
        }
        decode(&bytes).map_err(refuse)
    }

    /// The plants and their faults at the start.
    pub(crate) fn world(&self, seed: u64) -> Result<World, String> {
        twinstep_plants::build_world(&self.plants, self.step, seed, &self.faults)
            .map(World::with_settled_start)
    }
}
