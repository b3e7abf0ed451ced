//! `faults`.

use serde_json::json;
use twinstep::{Error, FaultKind, Scenario, fault_catalogue};
use twinstep_sim::FaultSite;

use super::Response;
use super::arguments::Overrides;
use super::console::table;

/// List every kind of fault, or those that a scenario accepts
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep faults
  twinstep faults pick_and_place --set 'plant.arm.joint.elbow_joint.gear.model=teeth'")]
pub struct Args {
    /// A built-in scenario or a scenario file [default: every built-in plant, and the link to a controller]
    scenario: Option<String>,
    #[command(flatten)]
    overrides: Overrides,
    /// Print the list as Markdown
    #[arg(long)]
    markdown: bool,
}

/// Kinds that have the same targets and need the same setting.
struct Group<'a> {
    targets: Vec<&'a str>,
    needs: Option<&'a str>,
    sites: Vec<&'a FaultSite>,
}

impl Group<'_> {
    /// The targets, with those of one plant in braces after its name.
    fn heading(&self, quote: &str) -> String {
        let plant = |target: &str| target.split_once('.').map(|parts| parts.0.to_owned());
        let list = |targets: &[&str]| match (targets, plant(targets[0])) {
            ([_, _, ..], Some(plant)) => {
                let parts: Vec<_> = targets.iter().map(|t| &t[plant.len() + 1..]).collect();
                format!("{plant}.{{{}}}", parts.join(", "))
            }
            _ => targets.join(", "),
        };
        let lists = self.targets.chunk_by(|a, b| plant(a) == plant(b));
        let lists: Vec<_> = lists
            .map(|t| format!("{quote}{}{quote}", list(t)))
            .collect();
        let needs = self.needs.map(|s| format!(", with {quote}{s}{quote}"));
        format!("Target {}{}", lists.join(", "), needs.unwrap_or_default())
    }

    fn text(&self) -> String {
        let rows = self.sites.iter().flat_map(|site| {
            [
                vec![
                    format!("  {}", site.kind),
                    site.range(),
                    site.description.clone(),
                ],
                vec![String::new(), String::new(), format!("→ {}", site.symptom)],
            ]
        });
        format!("{}\n{}", self.heading(""), table(&rows.collect::<Vec<_>>()))
    }

    fn markdown(&self) -> String {
        let row = |site: &&FaultSite| {
            let cells = [&site.range(), &site.description, &site.symptom];
            let cells = cells.map(|cell| cell.replace('|', "\\|"));
            format!("| `{}` | {} |\n", site.kind, cells.join(" | "))
        };
        let rows: String = self.sites.iter().map(row).collect();
        let header = "| Kind | Severity | What it is | Symptom |\n|---|---|---|---|";
        format!("{}:\n\n{header}\n{rows}", self.heading("`"))
    }
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let settings = &self.overrides.set;
        let name =
            (self.scenario.as_deref()).or((!settings.is_empty()).then_some("pick_and_place"));
        let scenario = name
            .map(|name| Scenario::load(name, settings))
            .transpose()?;
        let (json, kinds) = match &scenario {
            None => (json!(fault_catalogue()?), fault_catalogue()?.to_vec()),
            Some(scenario) => {
                let sites = &scenario.interface().faults;
                (json!(sites), FaultKind::among(sites))
            }
        };
        let mut groups: Vec<Group<'_>> = Vec::new();
        for FaultKind {
            site,
            targets,
            needs,
            ..
        } in &kinds
        {
            let is_alike = |g: &&mut Group<'_>| g.targets == *targets && g.needs == *needs;
            match groups.iter_mut().find(is_alike) {
                Some(group) => group.sites.push(site),
                None => groups.push(Group {
                    targets: targets.iter().map(String::as_str).collect(),
                    needs: *needs,
                    sites: vec![site],
                }),
            }
        }
        let show = if self.markdown {
            Group::markdown
        } else {
            Group::text
        };
        let parts: Vec<_> = groups.iter().map(show).collect();
        Ok(Response::done(json!({ "faults": json }), parts.join("\n")))
    }
}
