//! A controller's entry in a scenario, and the configuration that it resolves to.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use twinstep_bridge::{BridgeError, Setup};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_plants::{AnyModel, PlantModel};
use twinstep_sim::Nanos;

/// A scenario's `[controller.NAME]` table, and the plant that the controller drives.
pub struct ControllerEntry<'a> {
    pub(crate) table: &'a Node,
    pub(crate) period: Nanos,
    pub(crate) plant: &'a str,
    pub(crate) plant_table: &'a Node,
    pub(crate) model: &'a AnyModel,
}

impl<'a> ControllerEntry<'a> {
    /// For the scenario loader. `plant_table` is the `[plant.NAME]` table that gave `model`.
    #[doc(hidden)]
    pub fn new(
        table: &'a Node,
        period: Nanos,
        plant: &'a str,
        plant_table: &'a Node,
        model: &'a AnyModel,
    ) -> Self {
        Self {
            table,
            period,
            plant,
            plant_table,
            model,
        }
    }

    /// The name of the plant.
    pub fn plant(&self) -> &str {
        self.plant
    }

    /// The control period.
    pub fn period(&self) -> Nanos {
        self.period
    }

    /// The plant's model, or an error if it is of another kind.
    pub fn model<M: PlantModel>(&self) -> Result<&'a M, InputError> {
        self.model.get().ok_or_else(|| self.wrong_plant())
    }

    /// The table `settings`, or the default if there is none.
    pub fn settings<T: Default + DeserializeOwned>(&self) -> Result<T, InputError> {
        let settings = self.table.get("settings");
        settings.map_or(Ok(T::default()), Node::read)
    }

    /// An error that points at a dotted key of the controller's table, such as `settings.gain`.
    pub fn error(&self, key: &str, message: impl Into<String>) -> InputError {
        self.table.nearest(key).error(message)
    }
}

/// The settings that a controller receives when it joins, and its effect on the scenario.
pub struct ControllerConfig {
    settings: Value,
    end: Option<Nanos>,
    pub(crate) model: Option<AnyModel>,
}

impl ControllerConfig {
    /// The controller reads `settings` back with [`joined_settings`]. `end` is when its task is
    /// complete, if that is known: a scenario with no `duration` ends with its last task.
    ///
    /// # Panics
    ///
    /// If `settings` has no JSON form, as with a map whose keys are not strings.
    pub fn new(settings: impl Serialize, end: Option<Nanos>) -> Self {
        Self {
            settings: serde_json::json!(settings),
            end,
            model: None,
        }
    }

    /// For the scenario loader: the settings, the end, and the plant's model if it has changed.
    #[doc(hidden)]
    pub fn into_parts(self) -> (Value, Option<Nanos>, Option<AnyModel>) {
        (self.settings, self.end, self.model)
    }
}

/// The settings of a [`ControllerConfig`], as the controller receives them when it joins.
pub fn joined_settings<T: DeserializeOwned>(setup: &Setup) -> Result<T, BridgeError> {
    let settings = setup.settings();
    twinstep_sim::decode(settings).map_err(|error| {
        let is_empty = settings.as_object().is_some_and(|table| table.is_empty());
        BridgeError::Controller(match is_empty || settings.is_null() {
            true => "the scenario gives this controller no trajectory or task: set its `kind` there"
                .to_owned(),
            false => format!(
                "the scenario's settings do not suit this controller ({error}): check its `kind` there"
            ),
        })
    })
}
