//! Each reader on damaged copies of the shipped and stored files.

use serde_json::{Value, json};
use twinstep::campaign::{Campaign, Options, Workers};
use twinstep::{BUILTINS, FileKind, Scenario, Twin};
use twinstep_bridge::Request;

use super::damage::damaged;
use super::targets::{files, twin};
use super::{check, sample};

fn withstands(target: fn(&[u8]), cases: u32, samples: Vec<Vec<u8>>) {
    check(cases, damaged(samples), |file| target(&file.0));
}

fn texts(samples: &[&str]) -> Vec<Vec<u8>> {
    let bytes = |text: &&str| text.as_bytes().to_vec();
    samples.iter().map(bytes).collect()
}

/// The shipped files of these kinds. Their comments would draw most of the damage.
fn shipped(kinds: &[FileKind]) -> Vec<Vec<u8>> {
    let files = BUILTINS.iter().filter(|file| kinds.contains(&file.kind));
    let bare = |text: &str| {
        let lines = text.lines().filter_map(|line| line.split('#').next());
        lines.collect::<Vec<_>>().join("\n").into_bytes()
    };
    files.map(|file| bare(file.text)).collect()
}

/// What `make` gives for each shipped scenario and its settings, as JSON. One has teeth.
fn of_each_scenario(make: impl Fn(Scenario, &[String]) -> Value) -> Vec<Vec<u8>> {
    let files = BUILTINS.iter().filter(|f| f.kind == FileKind::Scenario);
    let teeth = vec!["plant.arm.joint.elbow_joint.gear.model=teeth".to_owned()];
    let all = files
        .map(|file| (file.name, vec![]))
        .chain([("hold", teeth)]);
    let json = |(name, settings): (&str, Vec<String>)| {
        let scenario = Scenario::load(name, &settings).unwrap();
        serde_json::to_vec(&make(scenario, &settings)).unwrap()
    };
    all.map(json).collect()
}

#[test]
fn text() {
    let mut samples = texts(&[
        "\u{feff}a = 'µ'\r\n",
        "<?xml encoding='koi8-r'?>\r<a b='1'/>",
    ]);
    samples.push(b"a = \"1\" # \xb0C\n".to_vec());
    samples.push(b"\xff\xfea\0\n\0\x3d\xd8\x00\xde".to_vec());
    withstands(files::text, 500, samples);
}

#[test]
fn logs() {
    let samples = [
        "time,speed,q\n0,1.5,2\n0.5,,-3e2\n1,NaN,4",
        "Run 3\nTime;Speed;q\nms;km/h;-\n0;\"1,5\";2\n\n10;2;3\n",
        "# t speed q\n0 1 2\n# rest\n1 2 3\n",
        "t\tq\tspeed\tnote\n0\t1\t2\t\"a\nb\"\n1\t2\t3\tc\n",
        "time;\"speed\n[rpm]\";q\n2026-03-14T09:30:00Z;1,200;2\n14.3.2026 9:30:01,5;0,5;3\n",
    ];
    withstands(files::log, 1000, texts(&samples));
}

#[test]
fn joint_logs() {
    let header = "timestamp,actual_q_0,actual_q_1,actual_current_0,actual_current_1\n";
    let row = |n: u32| {
        format!(
            "{},{},-1.5,0.5,2\n",
            f64::from(n) / 500.0,
            f64::from(n) / 1e3
        )
    };
    let table: String = (0..12).map(row).collect();
    let table = format!("{header}{table}").into_bytes();
    let names = "['elbow_joint', 'shoulder_pan_joint']";
    let lists = (0..12).map(|n| format!("0.0{n:02},\"{names}\",\"[-1.5, 0.1]\",[2 0.5]\n"));
    let lists = format!("t,name,position,effort\n{}", lists.collect::<String>());
    withstands(files::joint_log, 1000, vec![table, lists.into_bytes()]);
    let message = "elbow_joint,shoulder_pan_joint,-1.5,0.1";
    let ros2 = (0..12).map(|n| format!("7,{n}000000,base,{message},,2,0.5\n"));
    let ros1 = (0..12).map(|n| format!("7{n:03}000000,{message},2,0.5\n"));
    let header = "%time,field.name0,field.name1,field.position0,field.position1,field.effort0,field.effort1\n";
    let ros1 = header.to_owned() + &ros1.collect::<String>();
    withstands(
        files::joint_log,
        300,
        texts(&[&ros1, &ros2.collect::<String>()]),
    );
    let bags = ["none", "lz4", "bz2"].map(|kind| sample(&format!("inputs/bags/{kind}.bag")));
    assert!(bags.iter().all(|bag| files::messages(bag).len() == 12));
    withstands(files::joint_log, 300, bags.into());
    withstands(files::joint_log, 50, vec![sample("stored/1/run.mcap")]);
}

#[test]
fn urdf() {
    let mut samples = shipped(&[FileKind::Urdf]);
    samples.push(sample("urdf/branched.urdf"));
    withstands(files::urdf, 300, samples);
}

#[test]
fn times() {
    let samples = ["2 ms", "0.25s", "1e-3 h", "3155760000.0", "250 µs"];
    withstands(files::time, 2000, texts(&samples));
}

#[test]
fn conditions() {
    let samples = ["abs(a.x) > 2", "*.x <= -1e3 and a.y != 0 or b.x == 1"];
    withstands(files::condition, 1000, texts(&samples));
}

#[test]
fn tensors() {
    let samples = ["stored/1/lstm.safetensors", "stored/1/drives.safetensors"];
    withstands(files::tensors, 1000, samples.map(sample).into());
}

#[test]
fn a_damaged_recording_gives_its_own_entries_and_never_passes_for_whole_without_them() {
    let stored = sample("stored/1/run.mcap");
    let (all, is_whole) = files::entries(&stored);
    assert!(is_whole && all.len() > 10 && files::messages(&stored).len() > all.len());
    check(100, damaged(vec![stored]), |file| {
        let (found, is_whole) = files::entries(&file.0);
        assert!(all.starts_with(&found) && (!is_whole || found == all));
        files::journal(&file.0);
        files::bag(&file.0);
    });
}

#[test]
fn scenarios() {
    withstands(twin::scenario, 150, shipped(&[FileKind::Scenario]));
}

#[test]
fn overrides() {
    let samples = [
        "seed=3\nstep=0.5 ms\nduration=2\nrecord_period=\"4 ms\"",
        "plant.arm.payload.center=0,0,0.2\nplant.arm.joint.\"*\".gear.backlash=0.001",
        "fault.1={ start = 1, period = 0.1, duty = 0.5 }\ncheck=[]",
        "fault.0.when=abs(arm.*.current) > 2\ncontroller.follower.link.delay=4 ms",
    ];
    withstands(twin::overrides, 100, texts(&samples));
}

#[test]
fn robots_vehicles_machines_drives_gears_and_scenes() {
    use FileKind::{Drive, Gear, Machine, Robot, Vehicle};
    let mut samples = shipped(&[Robot, Vehicle, Machine, Drive, Gear]);
    samples.push(sample("stored/1/scene.toml"));
    withstands(twin::part, 100, samples);
}

#[test]
fn gaits() {
    let sound = sample("tables/gait.csv");
    let file = files::file(&sound);
    let setting = format!("plant.bench.gait.file={}", file.path().display());
    Scenario::load("prosthesis_bench", &[setting]).unwrap();
    withstands(twin::gait, 40, vec![sound]);
}

#[test]
fn cycles_and_catalogues() {
    let mut samples = shipped(&[FileKind::Sizing]);
    samples.extend(["cycle", "motors", "gears"].map(|name| sample(&format!("tables/{name}.csv"))));
    withstands(twin::sizing, 80, samples);
}

#[test]
fn logs_of_power() {
    let row = |n: u32| {
        let time = f64::from(n) / 200.0;
        let (speed, current) = (200.0 * (3.0 * time).sin(), 2.0 * (7.0 * time).cos());
        let power = 0.5 * speed * current + 1.2 * current * current;
        format!("{time},{speed:.3},{current:.4},{power:.3}\n")
    };
    let rows: String = (0..800).map(row).collect();
    let log = format!("time,speed,current,motor_power\n{rows}");
    withstands(twin::losses, 50, vec![log.into_bytes()]);
}

#[test]
fn campaigns() {
    let stored = String::from_utf8(sample("stored/1/campaign.toml")).unwrap();
    let alone = stored
        .replace("scenario.toml", "pick_and_place")
        .replace("\"robot.toml\"", "");
    Campaign::load(&files::file(alone.as_bytes()).path().to_string_lossy(), &[]).unwrap();
    withstands(twin::campaign, 50, texts(&[alone.as_str()]));
}

#[test]
fn the_scenarios_in_recordings() {
    withstands(twin::resolved, 150, of_each_scenario(|it, _| json!(it)));
}

#[test]
fn a_recorded_step_of_zero_is_refused() {
    for json in of_each_scenario(|scenario, _| json!(scenario)) {
        let mut json: Value = serde_json::from_slice(&json).unwrap();
        json["step"] = "0 s".into();
        twin::resolved(json.to_string().as_bytes());
    }
}

#[test]
fn the_states_of_plants() {
    let state = |it: Scenario, settings: &[String]| {
        json!([it.name(), settings, it.world().unwrap().save()])
    };
    withstands(twin::state, 150, of_each_scenario(state));
}

#[test]
fn snapshots() {
    let run = Twin::builder(twin::brief_scenario()).paused(true);
    let run = run.start().unwrap();
    let handle = run.handle();
    let asking = std::thread::spawn(move || {
        handle.call(Request::Step { steps: 6 }).unwrap();
        let reply = handle.call(Request::Snapshot).unwrap();
        handle.call(Request::Resume).unwrap();
        reply.snapshot.unwrap()
    });
    run.run().unwrap();
    let taken = asking.join().unwrap();
    let restored = Twin::builder(twin::brief_scenario()).restore(taken.clone());
    restored.start().unwrap();
    let samples = vec![serde_json::to_vec_pretty(&taken).unwrap()];
    withstands(twin::snapshot, 100, samples);
}

#[test]
fn a_damaged_journal_of_a_campaign_loses_results_and_never_changes_one() {
    let (campaign, folder) = (twin::brief_campaign(), tempfile::tempdir().unwrap());
    let workers = Workers::Local {
        program: env!("CARGO_BIN_EXE_twinstep").into(),
        jobs: 1,
    };
    let options = Options::new(folder.path());
    campaign.run(&options, &workers, |_, _| {}).unwrap();
    let paths = folder.path().join("journal").read_dir().unwrap();
    let mut paths = paths.map(|entry| entry.unwrap().path());
    let path = paths.find(|path| path.extension().is_some_and(|end| end == "runs"));
    let journal = std::fs::read(path.unwrap()).unwrap();
    let all = twin::hashes(&campaign, &journal);
    twin::results(&journal);
    assert!(all.len() == 2 && all.iter().all(Option::is_some));
    check(200, damaged(vec![journal]), |file| {
        let found = twin::hashes(&campaign, &file.0);
        assert!(found.iter().zip(&all).all(|(a, b)| a.is_none() || a == b));
    });
}
