"""The command line's grouped help, renamed flags and log format."""

import re

import pytest

GROUPS = {
    "Simulation": ["run", "serve", "replay", "signals"],
    "Control of a running twin": ["ctl", "controller"],
    "Real robots": ["excite", "identify", "compare", "trend"],
    "Fault and life studies": ["faults", "campaign", "life"],
    "Kinematics and planning": ["inspect", "ik", "place"],
    "Design and test rigs": ["size", "energy", "rig"],
    "Vehicle roll-over": ["rollover", "lstm"],
    "Files and tools": ["export", "fmu", "bench", "completions", "help"],
}
CONTROLLERS = [
    "follower",
    "computed_torque",
    "vineyard_pick",
    "whole_body",
    "rollover_brake",
    "gait",
    "table",
]
SHORT_RUN = ["run", "hold", "--set", "duration=0.1", "--pacing", "lockstep"]


@pytest.fixture(autouse=True)
def default_environment(monkeypatch):
    for name in ("COLUMNS", "CLICOLOR_FORCE", "NO_COLOR", "TWINSTEP_LOG"):
        monkeypatch.delenv(name, raising=False)


def command_list(text):
    return text.partition("Commands:\n")[2].partition("\n\n")[0]


def groups(text):
    parts = re.split(r"^ (\w.*)\n", command_list(text), flags=re.M)
    assert parts[0] == ""
    names = [re.findall(r"^  (\w+)", part, re.M) for part in parts[2::2]]
    return dict(zip(parts[1::2], names, strict=True))


def summaries(text):
    entries = re.findall(r"^  (\w+)(.*(?:\n   .*)*)", command_list(text), re.M)
    return {name: " ".join(summary.split()) for name, summary in entries}


@pytest.mark.parametrize("flag", ["-h", "--help", "help"])
def test_help_groups_the_commands(twinstep, flag):
    text = twinstep(flag).stdout
    assert groups(text) == GROUPS
    assert "Usage: twinstep" in text and "--version" in text and "Exit codes" in text
    assert "\x1b" not in text


def test_no_arguments_give_the_grouped_help_and_exit_code_2(twinstep):
    assert groups(twinstep(code=2).stderr) == GROUPS


def test_help_lists_every_command_that_completion_offers(twinstep):
    script = twinstep("completions", "fish").stdout
    offered = set(re.findall(r'needs_command" -f -a "([\w-]+)"', script)) - {"bench-peer"}
    assert offered == set(summaries(twinstep("--help").stdout))


def test_each_summary_is_the_first_paragraph_of_the_commands_own_help(twinstep):
    listed = summaries(twinstep("--help").stdout)
    del listed["help"]
    for name, summary in listed.items():
        text = twinstep("help", name).stdout
        assert text == twinstep(name, "--help").stdout
        assert " ".join(text.partition("\n\n")[0].split()) == summary
        assert f"Usage: twinstep {name}" in text


@pytest.mark.parametrize("columns", [30, 50, 80])
def test_help_wraps_on_a_narrow_terminal(twinstep, monkeypatch, columns):
    wide = twinstep("--help").stdout
    monkeypatch.setenv("COLUMNS", str(columns))
    narrow = twinstep("--help").stdout
    assert max(map(len, command_list(narrow).splitlines())) <= columns
    assert groups(narrow) == GROUPS and summaries(narrow) == summaries(wide)


def test_colour_changes_only_the_style(twinstep, monkeypatch):
    plain = twinstep("--help").stdout
    monkeypatch.setenv("CLICOLOR_FORCE", "1")
    coloured = twinstep("--help").stdout
    assert coloured != plain and re.sub(r"\x1b\[[\d;]*m", "", coloured) == plain


def test_controller_describes_each_kind_and_refuses_others(twinstep):
    assert re.findall(r"- (\w+): +\w", twinstep("controller", "--help").stdout) == CONTROLLERS
    assert ", ".join(CONTROLLERS) in twinstep("controller", "external", code=2).stderr


def test_skip_checks_keeps_its_old_name_as_a_hidden_alias(twinstep):
    text = twinstep("identify", "--help").stdout
    assert "--skip-checks" in text and "--despite-doubts" not in text
    twinstep("run", "hold", "--set", "duration=1", "--pacing", "lockstep", "--out", "still")
    identify = ["identify", "still/run.mcap", "--robot", "ur5", "--out", "fit.toml", "--force"]
    twinstep(*identify, code=2)
    new, old = (twinstep.json(*identify, flag) for flag in ("--skip-checks", "--despite-doubts"))
    assert new == old


@pytest.mark.parametrize("value", [None, ""])
def test_the_default_log_has_messages_only(twinstep, monkeypatch, value):
    if value is not None:
        monkeypatch.setenv("TWINSTEP_LOG", value)
    fault = "fault=[{kind='tooth_wear', target='arm.elbow_joint', severity=0.001}]"
    log = twinstep(*SHORT_RUN, "--set", fault).stderr
    assert "tooth_wear" in log
    assert not re.search(r"run\{|\w=|INFO|DEBUG|twinstep\w*::", log), log


def test_twinstep_log_adds_levels_targets_spans_and_fields(twinstep, monkeypatch):
    monkeypatch.setenv("TWINSTEP_LOG", "twinstep=debug")
    done = twinstep(*SHORT_RUN)
    assert re.search(r"(DEBUG|INFO) run\{scenario=hold\b.*\}.*: twinstep\w*", done.stderr)
    assert "run{" not in done.stdout
