//! `campaign`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use serde_json::json;
use twinstep::campaign::{Campaign, CampaignSummary, Options, Shard, Workers};
use twinstep::{Error, Twin};

use super::Answer;
use super::console::{BARS, table};
use super::run::{carry_out, program, stop_on_signals};

/// Without a terminal, progress gets a line for each tenth of the runs, but no closer together
/// and no further apart than these.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(60)];

/// Run a scenario many times, with faults, parameters and seeds varied
///
/// It writes Parquet tables and a report. The same command carries on after an interruption.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep campaign first
  twinstep campaign first --run 16
  twinstep campaign mine.toml --shard 3/8 --out part3
  twinstep campaign mine.toml --out all --merge part*

Exit codes: 0 every run has a result, 1 a run with no fault did not pass, 2 bad input,
3 interrupted, or a merge lacks runs.")]
pub struct Args {
    /// A built-in name or a path; `twinstep export` lists the names
    #[arg(value_name = "FILE")]
    campaign: String,
    /// The folder of the results [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do one of N equal shares of the runs; I counts from 0 or from 1
    #[arg(long, value_name = "I/N", group = "mode", conflicts_with = "force")]
    shard: Option<Shard>,
    /// How many processes do the runs [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// How many runs each of them steps side by side [default: as many as there are vector lanes]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    lanes: Option<u8>,
    /// Change one key of the campaign, such as repeats=10; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Do again the runs that crashed, hung, aborted or were refused
    #[arg(long, conflicts_with_all = ["run", "merge", "check"])]
    retry: bool,
    /// Replace the earlier results in the folder, or with --run the earlier recording
    #[arg(long)]
    force: bool,
    /// Do this run alone, with a recording and a report, and compare its hash with the table's
    #[arg(long, value_name = "N", group = "mode")]
    run: Option<u64>,
    /// Run nothing: take in the results in these folders, and write the tables of all so far
    #[arg(long, value_name = "DIR", num_args = 0.., group = "mode")]
    merge: Option<Vec<PathBuf>>,
    /// Run nothing: check the file, and count its runs
    #[arg(long, group = "mode")]
    check: bool,
    /// Serve as a worker of another `campaign`
    #[arg(long, hide = true, group = "mode")]
    worker: bool,
    /// Leave the runs to the Python package, and list them in this file
    #[arg(long, hide = true)]
    remote: Option<PathBuf>,
    /// Do these runs for the Python package
    #[arg(
        long,
        hide = true,
        group = "mode",
        value_delimiter = ',',
        requires = "fingerprint"
    )]
    batch: Vec<u64>,
    #[arg(long, hide = true)]
    fingerprint: Option<String>,
}

pub(super) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Does the runs, with a bar on a terminal and else a line now and then.
fn run_all(
    campaign: &Campaign,
    options: &Options,
    workers: &Workers,
) -> Result<CampaignSummary, Error> {
    let style = ProgressStyle::with_template("{bar:40} {pos} of {len} runs, {eta} left");
    let bar = BARS.add(ProgressBar::no_length());
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (began, is_terminal) = (Instant::now(), std::io::stderr().is_terminal());
    let (mut earlier, mut said) = (None, (0, began));
    let tally = campaign.run(options, workers, |done, share| {
        bar.set_position(done);
        let tenths = 10 * done / share.max(1);
        let earlier = *earlier.get_or_insert_with(|| {
            let (name, folder) = (campaign.name(), options.folder.display());
            tracing::info!("{name}: {done} of {share} runs have results in {folder}");
            bar.set_length(share);
            bar.reset_eta();
            said.0 = tenths;
            done
        });
        let is_due = said.1.elapsed() > PAUSES[usize::from(tenths == said.0)];
        if is_due && !is_terminal && (earlier + 1..share).contains(&done) {
            let left = (began.elapsed()).mul_f64((share - done) as f64 / (done - earlier) as f64);
            tracing::info!("{done} of {share} runs, {} left", HumanDuration(left));
            said = (tenths, Instant::now());
        }
    });
    bar.finish_and_clear();
    tally
}

fn describe(campaign: &Campaign, folder: &Path, tally: &CampaignSummary) -> Answer {
    let mut json = json!(tally);
    json["campaign"] = campaign.name().into();
    json["folder"] = folder.to_string_lossy().into();
    let mut statuses: Vec<_> = tally.statuses.iter().filter(|it| *it.1 > 0).collect();
    statuses.sort_by_key(|it| !["passed", "failed"].contains(it.0));
    let counts = statuses
        .iter()
        .map(|(word, count)| format!(", {count} {word}"));
    let counts: String = counts.collect();
    let mut facts = Vec::new();
    if tally.failed_healthy > 0 {
        let count = tally.failed_healthy;
        facts.push([
            "FAILED".to_owned(),
            format!("{count} of the runs with no fault"),
        ]);
    }
    if tally.missing > 0 {
        let (count, total) = (tally.missing, tally.total);
        let runs = format!("{count} of {total} runs: {}", tally.missing_runs);
        facts.push(["missing".to_owned(), runs]);
    }
    if tally.failed > tally.statuses["failed"] {
        let advice = "--retry does again the runs that did not reach their end";
        facts.push(["next".to_owned(), advice.to_owned()]);
    }
    for path in &tally.files {
        let key = match path.file_stem().unwrap_or_default().to_string_lossy() {
            stem if stem == "runs" => "table".to_owned(),
            stem => stem.into_owned(),
        };
        json[&key] = path.to_string_lossy().into();
        facts.push([key, path.display().to_string()]);
    }
    if tally.files.is_empty() {
        let next = match tally.complete {
            true => "the last shard to end here writes the tables",
            false => "interrupted; the same command, without any --force, carries on",
        };
        facts.push(["next".to_owned(), next.to_owned()]);
    }
    let facts: Vec<_> = facts.into_iter().map(Vec::from).collect();
    Answer {
        json,
        text: format!(
            "{}: {} runs{counts}\n{}",
            campaign.name(),
            tally.runs,
            table(&facts)
        ),
        code: match tally.complete {
            true => u8::from(tally.failed_healthy > 0),
            false => 3,
        },
    }
}

/// Does one run as `twinstep run` would, and says whether it gave what the table has.
fn run_alone(campaign: &Campaign, options: &Options, run: u64) -> Result<Answer, Error> {
    let scenario = campaign.scenario(run)?;
    let (recorded, end) = (
        campaign.recorded(&options.folder, run)?,
        scenario.duration(),
    );
    let folder = options.folder.join(format!("run-{run}"));
    let twin = Twin::builder(scenario)
        .output(folder, options.force)
        .start()?;
    let mut answer = carry_out(twin, end)?;
    let hash = recorded.as_ref().and_then(|it| it.trace_hash.as_deref());
    let is_same = hash.map(|hash| answer.json["trace_hash"] == hash);
    answer.text += &match (&recorded, hash, is_same) {
        (_, _, Some(true)) => format!("run {run} has the same trace hash as in the campaign\n"),
        (_, Some(hash), _) => format!("run {run} DIFFERS: in the campaign its hash was {hash}\n"),
        (Some(it), ..) => format!(
            "run {run} {} in the campaign, and left no hash\n",
            it.status
        ),
        (None, ..) => format!("{} has no run {run} to compare\n", options.folder.display()),
    };
    answer.json["run"] = run.into();
    answer.json["same_hash"] = is_same.into();
    answer.code = answer.code.max(u8::from(is_same == Some(false)));
    Ok(answer)
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let silence = |()| Answer::done(json!({}), String::new());
        if self.worker {
            return Campaign::work(&self.campaign, &self.set).map(silence);
        }
        let campaign = Campaign::load(&self.campaign, &self.set)?;
        let (name, total) = (campaign.name(), campaign.runs());
        if self.check {
            let json = json!({ "campaign": name, "runs": 0, "failed": 0, "total": total });
            return Ok(Answer::done(
                json,
                format!("{name} is valid, and has {total} runs\n"),
            ));
        }
        if let Some(fingerprint) = &self.fingerprint {
            return (campaign.run_batch(&program()?, fingerprint, &self.batch)).map(silence);
        }
        let mut options = Options::new(self.out.unwrap_or(Path::new("runs").join(name)));
        options.shard = self.shard.unwrap_or(Shard::ALL);
        (options.force, options.retry) = (self.force, self.retry);
        options.lanes = self.lanes.map(usize::from);
        if let Some(run) = self.run {
            return run_alone(&campaign, &options, run);
        }
        stop_on_signals(&options.interrupt)?;
        let tally = match (self.merge, self.remote) {
            (Some(others), _) => campaign.merge(&options, &others),
            (None, Some(list)) => run_all(&campaign, &options, &Workers::Remote(list)),
            (None, None) => {
                let (program, jobs) = (program()?, self.jobs.map_or_else(cores, usize::from));
                run_all(&campaign, &options, &Workers::Local { program, jobs })
            }
        }?;
        Ok(describe(&campaign, &options.folder, &tally))
    }
}
