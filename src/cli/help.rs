//! The top-level help, which groups the commands by purpose.

use clap::{Command, CommandFactory};

use super::Cli;

/// Each heading and its commands. clap lists its own `help` command after the last group.
const GROUPS: &[(&str, &[&str])] = &[
    ("Simulation", &["run", "serve", "replay", "signals"]),
    ("Control of a running twin", &["ctl", "controller"]),
    ("Real robots", &["excite", "identify", "compare", "trend"]),
    ("Fault and life studies", &["faults", "campaign", "life"]),
    ("Kinematics and planning", &["inspect", "ik", "place"]),
    ("Design and test rigs", &["size", "energy", "rig"]),
    ("Vehicle roll-over", &["rollover", "lstm"]),
    (
        "Files and tools",
        &["export", "fmu", "bench", "completions"],
    ),
];

/// The command line, with the grouped list in its help.
pub fn grouped_command() -> Command {
    let command = Cli::command();
    let (header, list) = (command.get_styles().get_header(), command_list(&command));
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n\
         {header}Commands:{header:#}\n{list}\n\
         {header}Options:{header:#}\n{{options}}{{after-help}}"
    );
    command.help_template(template)
}

/// clap has no subcommand groups. It aligns and wraps one list in the order of [`GROUPS`], and the
/// headings are then inserted. A command that is in no group comes last.
fn command_list(command: &Command) -> String {
    let names: Vec<_> = GROUPS.iter().flat_map(|group| group.1).collect();
    let ordered = command.get_subcommands().map(|subcommand| {
        let position = names.iter().position(|it| **it == subcommand.get_name());
        (subcommand.clone()).display_order(position.unwrap_or(names.len()))
    });
    let list = Command::new("list")
        .subcommands(ordered)
        .help_template("{subcommands}")
        .render_help();

    let header = command.get_styles().get_header();
    let mut text = String::new();
    for (plain, styled) in list
        .to_string()
        .lines()
        .zip(list.ansi().to_string().lines())
    {
        let name = plain.strip_prefix("  ").and_then(|it| it.split(' ').next());
        if let Some((heading, _)) = GROUPS.iter().find(|group| Some(group.1[0]) == name) {
            // The separator holds a space: scripts read the list up to the first empty line.
            let separator = if text.is_empty() { "" } else { " \n" };
            text += &format!("{separator} {header}{heading}{header:#}\n");
        }
        text += &format!("{styled}\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_visible_command_is_in_exactly_one_group() {
        let command = Cli::command();
        let visible = command.get_subcommands().filter(|it| !it.is_hide_set());
        let mut visible: Vec<_> = visible.map(Command::get_name).collect();
        let mut grouped: Vec<_> = GROUPS.iter().flat_map(|group| group.1).copied().collect();
        visible.sort_unstable();
        grouped.sort_unstable();
        assert_eq!(grouped, visible);
    }
}
