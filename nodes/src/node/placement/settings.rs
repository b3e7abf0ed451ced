//! The parameters of the `placement` node, and the robot and scene that they select.

use std::path::Path;

use twinstep::Scenario;
use twinstep::placement::{load_robot, load_scene};
use twinstep_mobile::{Agriq, BasePose, Scene};
use twinstep_plants::{AgriqModel, AnyModel};

use crate::geometry::Prefixes;
use crate::parameters::Parameters;

/// The robot and its surroundings.
pub struct PlanningScene {
    pub robot: Agriq,
    pub scene: Scene,
    /// The base pose to assume until tf gives one.
    pub start: BasePose,
}

pub struct Settings {
    scenario: Option<String>,
    robot: Option<String>,
    scene: Option<String>,
    set: Vec<String>,
    pub prefixes: Prefixes,
}

impl Settings {
    pub fn read(p: &mut Parameters) -> Result<Self, String> {
        let this = Self {
            scenario: p.optional(
                "scenario",
                "A built-in scenario or a file, whose first Agri.Q gives the robot and the scene.",
            )?,
            robot: p.optional(
                "robot",
                "A built-in robot or a file, used without `scenario`. Empty for agriq.",
            )?,
            scene: p.optional(
                "scene",
                "A scene file, used without `scenario`. Empty for level, open ground.",
            )?,
            set: p.list(
                "set",
                &[],
                "Overrides for the scenario, or else for the scene, each KEY=VALUE.",
            )?,
            prefixes: Prefixes::read(p)?,
        };
        p.flag(
            "use_sim_time",
            false,
            "Has no effect: the node uses the latest transforms.",
        )?;
        if this.scenario.is_some() && (this.robot.is_some() || this.scene.is_some()) {
            let advice = "leave out `robot` and `scene`, and use `set` to change them";
            return Err(format!(
                "`scenario` gives the robot and the scene: {advice}"
            ));
        }
        Ok(this)
    }

    pub fn load(&self) -> Result<PlanningScene, String> {
        let Some(name) = &self.scenario else {
            let (robot, scene) = (self.robot.as_deref(), self.scene.as_deref());
            return Ok(PlanningScene {
                robot: load_robot(robot.unwrap_or("agriq")).map_err(|e| e.to_string())?,
                scene: load_scene(scene.map(Path::new), &self.set).map_err(|e| e.to_string())?,
                start: BasePose::default(),
            });
        };
        let scenario = Scenario::load(name, &self.set).map_err(|error| error.to_string())?;
        let agriq = scenario
            .models()
            .values()
            .find_map(AnyModel::get::<AgriqModel>);
        let planning = agriq.map(|spec| PlanningScene {
            robot: spec.robot.clone(),
            scene: spec.scene.clone(),
            start: spec.start,
        });
        planning.ok_or_else(|| format!("the scenario `{name}` has no Agri.Q: try `agriq_idle`"))
    }
}
