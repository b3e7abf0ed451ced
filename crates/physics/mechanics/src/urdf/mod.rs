//! Reads URDF text into a [`Tree`].

mod element;
mod fix;
mod inertials;
mod joint;
mod link;
mod mimic;
mod xml;

use std::collections::BTreeMap;

use self::element::{Element, nearest};
pub use self::fix::fix_joints;
pub use self::inertials::{inertials, replace_inertials};
use crate::Tree;
use crate::tree::Attachment;

const MAX_LINKS: usize = 4096;
const MAX_MOVABLE_JOINTS: usize = 256;
const MAX_WARNINGS: usize = 50;
const XACRO: &str = "this is xacro that has not been expanded";

/// A problem at one position in a URDF, and how to fix it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}: {help}")]
pub struct UrdfError {
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// What is wrong, with the joint or link that it concerns.
    pub message: String,
    /// How to fix it.
    pub help: String,
}

impl UrdfError {
    /// Whether the text is xacro, which may be a valid URDF once it is expanded.
    pub fn is_xacro(&self) -> bool {
        self.message.starts_with(XACRO)
    }
}

/// A [`UrdfError`] whose position is still a byte offset.
struct Problem {
    offset: usize,
    message: String,
    help: String,
}

impl Problem {
    fn new(offset: usize, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            offset,
            message: message.into(),
            help: help.into(),
        }
    }

    fn xacro(offset: usize, found: &str) -> Self {
        Self::new(
            offset,
            format!("{XACRO}: found `{found}`"),
            "expand it with `xacro robot.urdf.xacro > robot.urdf` and use the result \
             (without ROS, `pip install xacro` provides the command)",
        )
    }

    fn located(self, text: &str) -> UrdfError {
        let before = text.get(..self.offset).unwrap_or(text);
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        UrdfError {
            line: before.matches('\n').count() + 1,
            column: before[line_start..].chars().count() + 1,
            message: self.message,
            help: self.help,
        }
    }
}

type Result<T, E = Problem> = std::result::Result<T, E>;

impl Tree {
    /// Reads a URDF document, whose root link is taken as fixed in the world.
    ///
    /// `text` is already decoded, so an encoding that it declares is ignored. So are meshes and
    /// all tags that URDF's links and joints do not define. See also [`Tree::warnings`].
    pub fn from_urdf(text: &str) -> Result<Self, UrdfError> {
        let text = text.trim_start_matches('\u{feff}');
        let mut warnings = Vec::new();
        let mut tree = read(text, &mut warnings).map_err(|problem| problem.located(text))?;
        warnings.sort_by_key(|warning| warning.offset);
        warnings.truncate(MAX_WARNINGS);
        tree.warnings = warnings.into_iter().map(|w| w.located(text)).collect();
        Ok(tree)
    }
}

/// A link's element, and the joints that lead to it and from it.
struct Vertex<'a> {
    element: Element<'a>,
    /// Its parent joint, and that joint's parent link.
    parent_joint: Option<(Element<'a>, usize)>,
    attachment: Option<Attachment>,
    children: Vec<usize>,
}

fn read(text: &str, warnings: &mut Vec<Problem>) -> Result<Tree> {
    let plain = xml::simplify(text)?;
    let document = xml::parse(&plain)?;
    let robot = Element::robot(&document)?;
    robot.warn_of_misspelt_children(&["link", "joint"], warnings);
    let mut vertices = connect(robot, warnings)?;
    let root = find_root(robot, &vertices)?;

    let palette = link::palette(robot);
    let mut tree = Tree::named(robot.text("name")?.unwrap_or("robot"));
    let mut pending = vec![(root, None)];
    while let Some((index, parent)) = pending.pop() {
        let vertex = &mut vertices[index];
        let link = vertex.element;
        link.warn_of_misspelt_children(&["inertial"], warnings);
        let inertia = link::inertia(link, warnings)?;
        let shapes = link::shapes(link, &palette, warnings);
        let attached_to = Option::zip(parent, vertex.attachment.take());
        let added = tree.add_link(link.name(), &inertia, shapes, attached_to);
        pending.extend(vertex.children.iter().rev().map(|&c| (c, Some(added))));
    }
    if tree.joints().len() > MAX_MOVABLE_JOINTS {
        return Err(robot.problem(
            format!("has {} movable joints", tree.joints().len()),
            format!("the limit is {MAX_MOVABLE_JOINTS}: make some of them fixed"),
        ));
    }
    let couplings = mimic::couplings(robot, &tree, warnings);
    for (joint, mimic) in tree.joints.iter_mut().zip(couplings) {
        joint.mimic = mimic;
    }
    Ok(tree)
}

/// The children of `robot` with this tag, and the index of each by its unique name.
fn by_name<'a>(
    robot: Element<'a>,
    tag: &'static str,
) -> Result<(Vec<Element<'a>>, BTreeMap<&'a str, usize>)> {
    let (mut elements, mut indices) = (Vec::<Element>::new(), BTreeMap::new());
    for element in robot.children(tag) {
        let element = element.as_owner()?;
        if elements.len() == MAX_LINKS {
            let help = format!("the limit is {MAX_LINKS}: merge links that are fixed together");
            return Err(element.problem(format!("is one {tag} too many"), help));
        }
        if let Some(first) = indices.insert(element.name(), elements.len()) {
            let line = elements[first].line();
            let help = format!("rename or remove this one, or the one on line {line}");
            return Err(element.problem("is defined twice", help));
        }
        elements.push(element);
    }
    Ok((elements, indices))
}

/// The links in the file's order, joined by the joints.
fn connect<'a>(robot: Element<'a>, warnings: &mut Vec<Problem>) -> Result<Vec<Vertex<'a>>> {
    let (links, indices) = by_name(robot, "link")?;
    let unjoined = |element| Vertex {
        element,
        parent_joint: None,
        attachment: None,
        children: Vec::new(),
    };
    let mut vertices: Vec<_> = links.into_iter().map(unjoined).collect();
    for joint in by_name(robot, "joint")?.0 {
        let mut end = |tag: &'static str| {
            let example = format!("<{tag} link=\"NAME\"/>");
            let end = joint.required_child(tag, &example, warnings)?;
            let name = end.required_text("link", "NAME")?;
            indices.get(name).copied().ok_or_else(|| {
                let help = match nearest(name, indices.keys().copied()) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None => format!("add <link name=\"{name}\"/>, or name a link that exists"),
                };
                end.problem(
                    format!("names the link `{name}`, which is not defined"),
                    help,
                )
            })
        };
        let (parent, child) = (end("parent")?, end("child")?);
        if let Some((first, _)) = vertices[child].parent_joint.replace((joint, parent)) {
            let (link, first) = (vertices[child].element.name(), first.name());
            return Err(joint.problem(
                format!("has the child `{link}`, which is already the child of joint `{first}`"),
                "a URDF is a tree, with no closed loops: remove one of the two joints",
            ));
        }
        vertices[child].attachment = Some(joint::attachment(joint, warnings)?);
        vertices[parent].children.push(child);
    }
    Ok(vertices)
}

/// The root link. Fails if there is a loop, or not exactly one root.
fn find_root(robot: Element, vertices: &[Vertex]) -> Result<usize> {
    // A walk up from each link ends at a root, joins an earlier walk, or meets itself in a loop.
    let mut visited_from = vec![None; vertices.len()];
    for start in 0..vertices.len() {
        let mut at = start;
        while let (None, Some((joint, parent))) = (visited_from[at], vertices[at].parent_joint) {
            visited_from[at] = Some(start);
            if visited_from[parent] == Some(start) {
                let link = vertices[parent].element.name();
                return Err(joint.problem(
                    format!("closes a loop in which link `{link}` is its own ancestor"),
                    "a URDF is a tree: check this joint's parent and child, or remove it",
                ));
            }
            at = parent;
        }
    }
    let mut roots: Vec<_> = (0..vertices.len())
        .filter(|&index| vertices[index].parent_joint.is_none())
        .collect();
    // A root with no children is more likely to be the link that was left unconnected.
    roots.sort_by_key(|&index| vertices[index].children.is_empty());
    match roots[..] {
        [] => Err(robot.problem("has no links", "add at least <link name=\"base_link\"/>")),
        [root] => Ok(root),
        [root, unconnected, ..] => {
            let root = vertices[root].element.name();
            Err(vertices[unconnected].element.problem(
                format!("is not connected to `{root}`, so the robot has several roots"),
                "add a joint that has it as its child, or remove it",
            ))
        }
    }
}
