//! Reads and replaces the `<inertial>` elements in a URDF's text.

use std::collections::BTreeMap;

use nalgebra::{Matrix3, Vector3};

use super::element::Element;
use super::{Problem, Result, UrdfError, link, xml};
use crate::Payload;

fn read(text: &str) -> Result<BTreeMap<String, Payload>> {
    let plain = xml::simplify(text)?;
    let document = xml::parse(&plain)?;
    let mut bodies = BTreeMap::new();
    for element in Element::robot(&document)?.children("link") {
        let element = element.as_owner()?;
        let inertia = link::inertia(element, &mut Vec::new())?;
        let center = Vector3::from(inertia.moment) / inertia.mass.max(f64::MIN_POSITIVE);
        let at_centre_of_mass = inertia.shifted((-center).into());
        let (d, p) = (at_centre_of_mass.diagonal, at_centre_of_mass.products);
        let body = Payload {
            mass: inertia.mass,
            center,
            inertia: Matrix3::new(d.x, p.z, p.y, p.z, d.y, p.x, p.y, p.x, d.z),
        };
        bodies.insert(element.name().to_owned(), body);
    }
    Ok(bodies)
}

/// The inertial parameters of each link of `urdf` by link name, in that link's frame.
pub fn inertials(urdf: &str) -> std::result::Result<BTreeMap<String, Payload>, UrdfError> {
    let text = urdf.trim_start_matches('\u{feff}');
    read(text).map_err(|problem| problem.located(text))
}

fn element(body: &Payload) -> String {
    let (mass, c, i) = (body.mass, &body.center, &body.inertia);
    format!(
        "<inertial><origin xyz=\"{:?} {:?} {:?}\"/><mass value=\"{mass:?}\"/><inertia \
         ixx=\"{:?}\" iyy=\"{:?}\" izz=\"{:?}\" ixy=\"{:?}\" ixz=\"{:?}\" iyz=\"{:?}\"/></inertial>",
        c.x, c.y, c.z, i.m11, i.m22, i.m33, i.m12, i.m13, i.m23
    )
}

fn replace(text: &str, bodies: &[(&str, Payload)]) -> Result<String> {
    let plain = xml::simplify(text)?;
    let document = xml::parse(&plain)?;
    let mut edits = Vec::new();
    for (name, body) in bodies {
        let mut links = document.root_element().children();
        let link = links
            .find(|node| {
                node.has_tag_name("link") && node.attribute("name").map(str::trim) == Some(*name)
            })
            .ok_or_else(|| {
                Problem::new(0, format!("there is no link `{name}`"), "check its name")
            })?;
        let (whole, new) = (link.range(), element(body));
        let old = link.children().find(|node| node.has_tag_name("inertial"));
        edits.push(match old {
            Some(old) => (old.range(), new),
            None if plain[whole.clone()].ends_with("/>") => {
                (whole.end - 2..whole.end, format!(">{new}</link>"))
            }
            None => {
                let closing = plain[..whole.end].rfind('<').unwrap_or(whole.end);
                (closing..closing, new)
            }
        });
    }
    edits.sort_by_key(|edit| edit.0.start);
    edits.dedup_by_key(|edit| edit.0.start);
    let mut text = text.to_owned();
    for (range, new) in edits.into_iter().rev() {
        text.replace_range(range, &new);
    }
    Ok(text)
}

/// `urdf` with the `<inertial>` of each named link replaced by the given parameters, which are in
/// that link's frame.
pub fn replace_inertials(
    urdf: &str,
    bodies: &[(&str, Payload)],
) -> std::result::Result<String, UrdfError> {
    let text = urdf.trim_start_matches('\u{feff}');
    replace(text, bodies).map_err(|problem| problem.located(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inertials_are_replaced_in_every_form_of_link_element() {
        let urdf = r#"<robot name="r"><!-- <link name="b"> -->
            <link name="a"/><link name="b"><visual/></link >
            <link name="c"><inertial><origin rpy="1 0 0"/><mass value="9"/></inertial></link>
            <joint name="ab" type="fixed"><parent link="a"/><child link="b"/></joint>
            <joint name="bc" type="fixed"><parent link="b"/><child link="c"/></joint></robot>"#;
        let body = Payload {
            mass: 2.5,
            center: Vector3::new(0.1, -0.2, 0.3),
            inertia: Matrix3::new(0.4, 0.01, 0.02, 0.01, 0.5, 0.03, 0.02, 0.03, 0.6),
        };
        let text = replace_inertials(urdf, &["c", "a", "b"].map(|name| (name, body))).unwrap();
        for found in inertials(&text).unwrap().values() {
            assert_eq!(found.mass, body.mass);
            assert!((found.center - body.center).norm() < 1e-12);
            assert!((found.inertia - body.inertia).norm() < 1e-12);
        }
        assert!(replace_inertials(urdf, &[("d", body)]).is_err());
    }
}
