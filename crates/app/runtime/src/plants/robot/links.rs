//! A robot file's description of its links: a URDF by name or in full, and changes to its masses.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};
use serde::Deserialize;
use twinstep_builtins::FileKind;
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source};
use twinstep_mechanics::{Payload, UrdfError, inertials, replace_inertials};
use twinstep_sim::{OutOfRange, suggest};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Inline {
    text: String,
}

/// What a `[link.NAME]` table replaces in the URDF.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    mass: Option<f64>,
    center: Option<[f64; 3]>,
    inertia: Option<[f64; 6]>,
}

/// The URDF that the `urdf` setting names or holds.
pub(super) fn open(urdf: &Node) -> Result<Arc<Source>, InputError> {
    match urdf.entries() {
        Ok(_) => Ok(Source::inline("urdf.text", urdf.read::<Inline>()?.text)),
        Err(_) => twinstep_builtins::open(FileKind::Urdf, &urdf.read::<String>()?, Some(urdf)),
    }
}

fn changed(body: &Payload, table: &Node) -> Result<Payload, InputError> {
    let change: Change = table.read()?;
    let mut bounds = Vec::new();
    bounds.extend(change.mass.map(|it| ("mass", it, 0.0, 1e6, "kg")));
    let (center, inertia) = (
        change.center.iter().flatten(),
        change.inertia.iter().flatten(),
    );
    bounds.extend(center.map(|&it| ("center", it, -1e3, 1e3, "m")));
    bounds.extend(inertia.map(|&it| ("inertia", it, -1e9, 1e9, "kg·m²")));
    OutOfRange::check(bounds).map_err(|error| table.refuse(error))?;
    let tensor =
        |[xx, yy, zz, xy, xz, yz]: [f64; 6]| Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz);
    let inertia = change.inertia.map(tensor);
    // The margin allows for figures that were rounded.
    let is_impossible = |tensor: Matrix3<f64>| {
        tensor.diagonal().min() < 0.0
            || tensor.symmetric_eigenvalues().max() > 0.501 * tensor.trace()
    };
    if inertia.is_some_and(is_impossible) {
        let error = table
            .nearest("inertia")
            .error("no real body has this inertia");
        return Err(error.help(
            "give xx, yy, zz, xy, xz and yz about the centre; no principal moment may exceed the sum of the other two",
        ));
    }
    Ok(Payload {
        mass: change.mass.unwrap_or(body.mass),
        center: change.center.map_or(body.center, Vector3::from),
        inertia: inertia.unwrap_or(body.inertia),
    })
}

/// The text of `urdf` with the changes in the `link` setting, if there is one.
pub(super) fn apply(urdf: &Source, link: Option<&Node>) -> Result<String, InputError> {
    let Some(tables) = link else {
        return Ok(urdf.text.clone());
    };
    let locate = |error: UrdfError| {
        urdf.error_at_line(error.line, error.message)
            .help(error.help)
    };
    let (bodies, mut changes) = (inertials(&urdf.text).map_err(locate)?, Vec::new());
    for (name, table) in tables.entries()? {
        let Some(body) = bodies.get(name) else {
            let error = table.error(format!("there is no link `{name}`"));
            return Err(error.help(suggest(name, bodies.keys())));
        };
        changes.push((name.as_str(), changed(body, table)?));
    }
    replace_inertials(&urdf.text, &changes).map_err(locate)
}
