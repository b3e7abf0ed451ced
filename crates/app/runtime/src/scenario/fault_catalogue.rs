//! Every kind of fault that the built-in plants and the bridge accept.

use std::sync::LazyLock;

use serde::Serialize;
use tracing::subscriber::{NoSubscriber, with_default};
use twinstep_bridge::link_fault_sites;
use twinstep_builtins::{BUILTINS, FileKind};
use twinstep_drives::GearModel;
use twinstep_input::InputError;
use twinstep_plants::{AnyModel, FittedArm, PlantModel};
use twinstep_sim::{Fault, FaultError, FaultSite, Interface, Nanos, suggest};

use crate::{Scenario, load_machine};

const TEETH: &str = "gear.model = \"teeth\"";

/// One kind of fault, wherever it applies.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultKind {
    /// The kind at the first of its targets.
    #[serde(flatten)]
    pub site: FaultSite,
    /// All of its targets.
    pub targets: Vec<String>,
    /// The setting that a target needs to have this fault.
    pub needs: Option<&'static str>,
}

impl FaultKind {
    /// The kinds among `sites`. One whose range differs between targets comes once for each range.
    pub fn among(sites: &[FaultSite]) -> Vec<Self> {
        let mut catalogue = Catalogue::default();
        for site in sites {
            catalogue.add(site.clone(), None);
        }
        catalogue.0
    }
}

#[derive(Default)]
struct Catalogue(Vec<FaultKind>);

impl Catalogue {
    fn add(&mut self, site: FaultSite, needs: Option<&'static str>) {
        let is_same_kind = |known: &&mut FaultKind| {
            let other = &known.site;
            (&other.kind, &other.description) == (&site.kind, &site.description)
                && other.range() == site.range()
        };
        match self.0.iter_mut().find(is_same_kind) {
            Some(known) if known.targets.contains(&site.target) => {}
            Some(known) => known.targets.push(site.target),
            None => self.0.push(FaultKind {
                targets: vec![site.target.clone()],
                site,
                needs,
            }),
        }
    }

    /// Adds what a plant accepts, and what it would with every gear modelled tooth by tooth.
    fn add_plant(&mut self, name: &str, mut spec: AnyModel, step: Nanos) -> Result<(), InputError> {
        let sites = |spec: &AnyModel| match spec.build(name, step) {
            Ok(plant) => Ok(plant.interface().faults),
            Err(error) => Err(InputError::new(error.to_string())),
        };
        let set_model = |spec: &mut AnyModel, model| {
            let Some(mut arm) = spec.get::<FittedArm>().cloned() else {
                return;
            };
            let gears = arm.joints.iter_mut().map(|joint| &mut joint.drive.gear);
            for gear in gears.filter(|gear| gear.teeth.is_some()) {
                gear.model = model;
            }
            *spec = AnyModel::new(arm);
        };
        for (model, needs) in [(GearModel::Lumped, None), (GearModel::Teeth, Some(TEETH))] {
            set_model(&mut spec, model);
            for site in sites(&spec)? {
                self.add(site, needs);
            }
        }
        Ok(())
    }

    fn collect() -> Result<Vec<FaultKind>, InputError> {
        let mut plants: Vec<((String, AnyModel), Nanos)> = Vec::new();
        for builtin in BUILTINS.iter().filter(|b| b.kind == FileKind::Scenario) {
            let (source, mut root) = Scenario::open(builtin.name, None)?;
            for key in ["controller", "fault", "check"] {
                root.take(key);
            }
            let scenario = Scenario::resolve(&source, &root)?;
            let step = scenario.step;
            plants.extend(scenario.plants.into_iter().map(|plant| (plant, step)));
        }
        // A kind of machine that no scenario uses is named after its file.
        for builtin in BUILTINS.iter().filter(|b| b.kind == FileKind::Machine) {
            let (spec, _) = load_machine(builtin.name, &[])?;
            let kind = spec.kind();
            if plants.iter().all(|plant| plant.0.1.kind() != kind) {
                plants.push(((builtin.name.to_owned(), spec), Nanos::from_millis(1)));
            }
        }
        // Arms come first. Plants with the same name are variants of one machine, so keep one.
        plants.sort_by_key(|((name, spec), _)| (spec.kind() != FittedArm::KIND, name.clone()));
        plants.dedup_by(|a, b| a.0.0 == b.0.0);
        let mut catalogue = Self::default();
        for ((name, spec), step) in plants {
            catalogue.add_plant(&name, spec, step)?;
        }
        for site in link_fault_sites("NAME", Nanos::from_millis(2)) {
            catalogue.add(site, None);
        }
        Ok(catalogue.0)
    }
}

/// Every kind of fault of every built-in plant, and of the link to a controller.
pub fn fault_catalogue() -> Result<&'static [FaultKind], InputError> {
    static KINDS: LazyLock<Result<Vec<FaultKind>, InputError>> =
        LazyLock::new(|| with_default(NoSubscriber::new(), Catalogue::collect));
    KINDS.as_deref().map_err(Clone::clone)
}

/// Refuses a fault that a world with this `interface` and `step` cannot take. For a kind that
/// exists elsewhere, it says what the kind needs.
pub(crate) fn check_fault(
    fault: &Fault,
    interface: &Interface,
    step: Nanos,
) -> Result<(), FaultError> {
    let mut error = match fault.check(interface, step) {
        Err(error) if ["kind", "target"].contains(&error.key) => error,
        other => return other,
    };
    let (Fault { kind, target, .. }, sites) = (fault, &interface.faults);
    let catalogue = fault_catalogue().unwrap_or_default();
    let Some(known) = catalogue.iter().find(|known| known.site.kind == *kind) else {
        if error.key == "kind" {
            let kinds = sites
                .iter()
                .chain(catalogue.iter().map(|known| &known.site));
            let advice = suggest(kind, kinds.map(|site| &site.kind));
            error.help = format!("{advice} (`twinstep faults` lists them all)");
        }
        return Err(error);
    };
    let is_a_target = sites.iter().any(|site| site.target == *target);
    error.help = match (known.needs, error.key) {
        (Some(setting), key) if key == "kind" || is_a_target => {
            format!("only a joint with {setting} has this fault")
        }
        (_, "kind") => format!(
            "it needs a target such as `{}`, and this scenario has none",
            known.site.target
        ),
        _ => return Err(error),
    };
    error.message = format!("`{kind}` does not apply to `{target}`");
    Err(error)
}
