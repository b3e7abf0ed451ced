//! Makes joints fixed in a URDF's text.

use std::collections::BTreeMap;

use nalgebra::Isometry3;

use super::{Result, UrdfError, xml};
use crate::Tree;

/// URDF's x, y, z, roll, pitch and yaw. Roll is found after yaw is undone, which keeps full
/// precision at a pitch of ±90°.
fn xyz_rpy(pose: &Isometry3<f64>) -> [f64; 6] {
    let (r, t) = (pose.rotation.to_rotation_matrix(), pose.translation);
    let r = r.matrix();
    let yaw = libm::atan2(r.m21, r.m11);
    let (sin, cos) = libm::sincos(yaw);
    let pitch = libm::atan2(-r.m31, cos * r.m11 + sin * r.m21);
    let roll = libm::atan2(sin * r.m13 - cos * r.m23, cos * r.m22 - sin * r.m12);
    [t.x, t.y, t.z, roll, pitch, yaw]
}

fn escaped(name: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '"' | '\n' | '\r' | '\t' => format!("&#{};", u32::from(c)),
        _ => c.to_string(),
    };
    name.chars().map(escape).collect()
}

fn replace(text: &str, mut joints: BTreeMap<&str, String>) -> Result<String> {
    let plain = xml::simplify(text)?;
    let document = xml::parse(&plain)?;
    let mut text = text.to_owned();
    let elements = document.root_element().children().rev();
    for node in elements.filter(|node| node.has_tag_name("joint")) {
        if let Some(new) = joints.remove(node.attribute("name").unwrap_or_default().trim()) {
            text.replace_range(node.range(), &new);
        }
    }
    Ok(text)
}

/// `urdf` with each joint that has one of `positions` fixed there. They follow [`Tree::joints`].
/// All links and their masses stay.
pub fn fix_joints(urdf: &str, positions: &[Option<f64>]) -> std::result::Result<String, UrdfError> {
    let text = urdf.trim_start_matches('\u{feff}');
    let tree = Tree::from_urdf(text)?;
    let position = |joint: usize| positions.get(joint).copied().flatten();
    let q: Vec<f64> = (0..tree.joints().len())
        .map(|joint| position(joint).unwrap_or(0.0))
        .collect();
    let fixed = tree.links().iter().enumerate().filter_map(|(index, link)| {
        let joint = link.joint.filter(|&joint| position(joint).is_some())?;
        let name = tree.joints()[joint].name.as_str();
        let [own, parent, child] = [name, &tree.links()[link.parent?].name, &link.name].map(escaped);
        let [x, y, z, roll, pitch, yaw] = xyz_rpy(&tree.parent_from_link(index, &q));
        let element = format!(
            "<joint name=\"{own}\" type=\"fixed\"><parent link=\"{parent}\"/><child link=\"{child}\"/>\
             <origin xyz=\"{x:?} {y:?} {z:?}\" rpy=\"{roll:?} {pitch:?} {yaw:?}\"/></joint>"
        );
        Some((name, element))
    });
    replace(text, fixed.collect()).map_err(|problem| problem.located(text))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;
    use crate::Posture;

    #[test]
    fn a_fixed_joint_keeps_its_pose_even_at_gimbal_lock() {
        let urdf = r#"<robot name="r"><link name="a"/><link name="b&amp;"/>
            <joint name="j" type="continuous"><parent link="a"/><child link="b&amp;"/>
            <origin xyz="1 2 3" rpy="0 0 0.7"/><axis xyz="0 1 0"/></joint></robot>"#;
        let tree = Tree::from_urdf(urdf).unwrap();
        for angle in [0.0, 0.4, FRAC_PI_2, -FRAC_PI_2 + 1e-9, 3.0] {
            let fixed = Tree::from_urdf(&fix_joints(urdf, &[Some(angle)]).unwrap()).unwrap();
            let found = Posture::new(&fixed).world_from_link(&fixed, 1);
            let error = found.to_matrix() - tree.parent_from_link(1, &[angle]).to_matrix();
            assert!(fixed.joints().is_empty() && error.norm() < 1e-14);
        }
    }
}
