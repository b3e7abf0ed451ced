//! Plant models: the parameters from which a plant is built.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use serde::de::{DeserializeOwned, Error};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use twinstep_sim::{Fault, Nanos, OutOfRange, Plant, World};

use crate::compat::StoredForm;
use crate::registry::PlantKind;

/// All the parameters of one kind of plant, with nothing left to look up in a file.
///
/// Recordings and snapshots store it in its serialised form. [`register_plant`] makes it available
/// to scenarios.
///
/// [`register_plant`]: crate::register_plant
pub trait PlantModel:
    Serialize + DeserializeOwned + fmt::Debug + Send + Sync + RefUnwindSafe + 'static
{
    /// The name of this kind in files, such as `ball_screw`.
    const KIND: &'static str;

    /// Validates the parameters, and builds the plant called `name` for steps of length `step`.
    fn build(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange>;
}

/// The object-safe part of [`PlantModel`].
trait Erased: Any + fmt::Debug + Send + Sync + RefUnwindSafe {
    fn kind(&self) -> &'static str;
    fn build_plant(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange>;
    fn parameters(&self) -> serde_json::Result<Value>;
}

impl<M: PlantModel> Erased for M {
    fn kind(&self) -> &'static str {
        M::KIND
    }

    fn build_plant(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
        self.build(name, step)
    }

    fn parameters(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }
}

/// A [`PlantModel`] of any kind. It is serialised as `{KIND: PARAMETERS}`.
#[derive(Clone)]
pub struct AnyModel(Arc<dyn Erased>);

impl AnyModel {
    /// Wraps a model.
    pub fn new(model: impl PlantModel) -> Self {
        Self(Arc::new(model))
    }

    /// Its [`PlantModel::KIND`].
    pub fn kind(&self) -> &'static str {
        self.0.kind()
    }

    /// The model, if it is an `M`. Each kind of plant has exactly one model type.
    pub fn get<M: PlantModel>(&self) -> Option<&M> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// As [`PlantModel::build`].
    pub fn build(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
        self.0.build_plant(name, step)
    }
}

impl fmt::Debug for AnyModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Two models are equal if their serialised forms are.
impl PartialEq for AnyModel {
    fn eq(&self, other: &Self) -> bool {
        let stored = [self, other].map(serde_json::to_value);
        matches!(stored, [Ok(ours), Ok(theirs)] if ours == theirs)
    }
}

impl Serialize for AnyModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(stored) = StoredForm::of(self) {
            return stored.serialize(serializer);
        }
        let parameters = self.0.parameters().map_err(serde::ser::Error::custom)?;
        let mut map = serializer.serialize_map(Some(1))?;
        map.serialize_entry(self.kind(), &parameters)?;
        map.end()
    }
}

impl<'de> Deserialize<'de> for AnyModel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut entries = BTreeMap::<String, Value>::deserialize(deserializer)?.into_iter();
        let (Some((kind, parameters)), None) = (entries.next(), entries.next()) else {
            return Err(Error::custom("a plant must have exactly one kind"));
        };
        let decoded = StoredForm::decode(&kind, &parameters)
            .or_else(|| Some(PlantKind::named(&kind)?.decode(&parameters)))
            .ok_or_else(|| Error::custom(format!("this program has no plant of kind `{kind}`")))?;
        decoded.map_err(|error| Error::custom(format!("{kind}: {error}")))
    }
}

/// Builds a world of these plants, in the order of their names, with these faults scheduled.
pub fn assemble_world(
    models: &BTreeMap<String, AnyModel>,
    step: Nanos,
    seed: u64,
    faults: &[Fault],
) -> Result<World, String> {
    if step == Nanos::ZERO {
        return Err("the step is zero".to_owned());
    }
    let plants = models.iter().map(|(name, model)| model.build(name, step));
    let plants = plants.collect::<Result<_, _>>();
    let plants = plants.map_err(|error| error.to_string())?;
    World::new(plants, step, seed, faults).map_err(|error| error.to_string())
}
