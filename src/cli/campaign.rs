//! `campaign`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressStyle};
use serde_json::json;
use twinstep::campaign::{Campaign, CampaignSummary, Options, Shard, Workers};
use twinstep::{Error, Twin};

use super::Response;
use super::console::{BARS, table};
use super::run::{program, run_twin, stop_on_signals};

/// The minimum and maximum interval between progress lines. Without a terminal, a line is logged
/// for each tenth of the runs.
const PROGRESS_INTERVALS: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(60)];

/// Run a scenario many times, sweeping faults, parameters and seeds
///
/// It writes Parquet tables and a report. The same command resumes after an interruption.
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
    /// A built-in campaign or a campaign file; `twinstep export` lists the names
    #[arg(value_name = "FILE")]
    campaign: String,
    /// The output folder [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run one of N equal shards; I counts from 0 or from 1
    #[arg(long, value_name = "I/N", group = "mode", conflicts_with = "force")]
    shard: Option<Shard>,
    /// The number of worker processes [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// The number of runs that each worker steps together [default: the number of SIMD lanes]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    lanes: Option<u8>,
    /// Override one key of the campaign, such as repeats=10; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Repeat the runs that crashed, hung, aborted or were refused
    #[arg(long, conflicts_with_all = ["run", "merge", "check"])]
    retry: bool,
    /// Overwrite the results in the folder, or with --run the recording
    #[arg(long)]
    force: bool,
    /// Repeat only this run, with a recording and a report, and compare its hash with the table's
    #[arg(long, value_name = "N", group = "mode")]
    run: Option<u64>,
    /// Merge the results in these folders and write the tables, without running
    #[arg(long, value_name = "DIR", num_args = 0.., group = "mode")]
    merge: Option<Vec<PathBuf>>,
    /// Validate the file, count its runs and estimate their size, without running
    #[arg(long, group = "mode")]
    check: bool,
    /// Serve as a worker of another `campaign`
    #[arg(long, hide = true, group = "mode")]
    worker: bool,
    /// Leave the runs to the Python package, and list them in this file
    #[arg(long, hide = true)]
    remote: Option<PathBuf>,
    /// Execute these runs for the Python package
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

/// Executes the runs. Progress is a bar on a terminal, and periodic log lines otherwise.
fn run_all(
    campaign: &Campaign,
    options: &Options,
    workers: &Workers,
) -> Result<CampaignSummary, Error> {
    let style = ProgressStyle::with_template("{bar:40} {pos} of {len} runs, {eta} left");
    let bar = BARS.add(ProgressBar::no_length());
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (started, is_terminal) = (Instant::now(), std::io::stderr().is_terminal());
    let (mut done_at_start, mut last_logged) = (None, (0, started));
    let summary = campaign.run(options, workers, |done, total| {
        bar.set_position(done);
        let tenths = 10 * done / total.max(1);
        let done_at_start = *done_at_start.get_or_insert_with(|| {
            let (name, folder) = (campaign.name(), options.folder.display());
            tracing::info!("{name}: {done} of {total} runs have results in {folder}");
            bar.set_length(total);
            bar.reset_eta();
            last_logged.0 = tenths;
            done
        });
        let is_due =
            last_logged.1.elapsed() > PROGRESS_INTERVALS[usize::from(tenths == last_logged.0)];
        if is_due && !is_terminal && (done_at_start + 1..total).contains(&done) {
            let left =
                (started.elapsed()).mul_f64((total - done) as f64 / (done - done_at_start) as f64);
            tracing::info!("{done} of {total} runs, {} left", HumanDuration(left));
            last_logged = (tenths, Instant::now());
        }
    });
    bar.finish_and_clear();
    summary
}

fn describe(campaign: &Campaign, folder: &Path, summary: &CampaignSummary) -> Response {
    let mut json = json!(summary);
    json["campaign"] = campaign.name().into();
    json["folder"] = folder.to_string_lossy().into();
    let mut statuses: Vec<_> = summary.statuses.iter().filter(|it| *it.1 > 0).collect();
    statuses.sort_by_key(|it| !["passed", "failed"].contains(it.0));
    let counts = statuses
        .iter()
        .map(|(word, count)| format!(", {count} {word}"));
    let counts: String = counts.collect();
    let mut details = Vec::new();
    if summary.failed_healthy > 0 {
        let count = summary.failed_healthy;
        details.push([
            "FAILED".to_owned(),
            format!("{count} of the runs with no fault"),
        ]);
    }
    if summary.missing > 0 {
        let (count, total) = (summary.missing, summary.total);
        let runs = format!("{count} of {total} runs: {}", summary.missing_runs);
        details.push(["missing".to_owned(), runs]);
    }
    if summary.failed > summary.statuses["failed"] {
        let advice = "--retry repeats the runs that did not finish";
        details.push(["next".to_owned(), advice.to_owned()]);
    }
    for path in &summary.files {
        let key = match path.file_stem().unwrap_or_default().to_string_lossy() {
            stem if stem == "runs" => "table".to_owned(),
            stem => stem.into_owned(),
        };
        json[&key] = path.to_string_lossy().into();
        details.push([key, path.display().to_string()]);
    }
    if summary.files.is_empty() {
        let next = match summary.complete {
            true => "the last shard to finish in this folder writes the tables",
            false => "interrupted; the same command, without --force, resumes",
        };
        details.push(["next".to_owned(), next.to_owned()]);
    }
    let details: Vec<_> = details.into_iter().map(Vec::from).collect();
    Response {
        json,
        text: format!(
            "{}: {} runs{counts}\n{}",
            campaign.name(),
            summary.runs,
            table(&details)
        ),
        code: match summary.complete {
            true => u8::from(summary.failed_healthy > 0),
            false => 3,
        },
    }
}

/// Executes one run as `twinstep run` would, and compares its trace hash with the campaign's.
fn run_single(campaign: &Campaign, options: &Options, run: u64) -> Result<Response, Error> {
    let scenario = campaign.scenario(run)?;
    let (recorded, end) = (
        campaign.recorded(&options.folder, run)?,
        scenario.duration(),
    );
    let folder = options.folder.join(format!("run-{run}"));
    let twin = Twin::builder(scenario)
        .output(folder, options.force)
        .start()?;
    let mut response = run_twin(twin, end)?;
    let hash = recorded.as_ref().and_then(|it| it.trace_hash.as_deref());
    let is_same = hash.map(|hash| response.json["trace_hash"] == hash);
    response.text += &match (&recorded, hash, is_same) {
        (_, _, Some(true)) => format!("run {run} has the same trace hash as in the campaign\n"),
        (_, Some(hash), _) => format!("run {run} DIFFERS: in the campaign its hash was {hash}\n"),
        (Some(it), ..) => format!(
            "run {run} {} in the campaign, and left no hash\n",
            it.status
        ),
        (None, ..) => format!("{} has no run {run} to compare\n", options.folder.display()),
    };
    response.json["run"] = run.into();
    response.json["same_hash"] = is_same.into();
    response.code = response.code.max(u8::from(is_same == Some(false)));
    Ok(response)
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let empty_response = |()| Response::done(json!({}), String::new());
        if self.worker {
            return Campaign::work(&self.campaign, &self.set).map(empty_response);
        }
        let campaign = Campaign::load(&self.campaign, &self.set)?;
        let (name, total) = (campaign.name(), campaign.runs());
        if self.check {
            let bytes = campaign.estimated_bytes();
            let json = json!({
                "campaign": name, "runs": 0, "failed": 0, "total": total, "estimated_bytes": bytes
            });
            let size = HumanBytes(bytes);
            return Ok(Response::done(
                json,
                format!("{name} is valid, and has {total} runs\nthe results take about {size}\n"),
            ));
        }
        if let Some(fingerprint) = &self.fingerprint {
            return (campaign.run_batch(&program()?, fingerprint, &self.batch)).map(empty_response);
        }
        let mut options = Options::new(self.out.unwrap_or(Path::new("runs").join(name)));
        options.shard = self.shard.unwrap_or(Shard::ALL);
        (options.force, options.retry) = (self.force, self.retry);
        options.lanes = self.lanes.map(usize::from);
        if let Some(run) = self.run {
            return run_single(&campaign, &options, run);
        }
        stop_on_signals(&options.interrupt)?;
        let summary = match (self.merge, self.remote) {
            (Some(others), _) => campaign.merge(&options, &others),
            (None, Some(list)) => run_all(&campaign, &options, &Workers::Remote(list)),
            (None, None) => {
                let (program, jobs) = (program()?, self.jobs.map_or_else(cores, usize::from));
                run_all(&campaign, &options, &Workers::Local { program, jobs })
            }
        }?;
        Ok(describe(&campaign, &options.folder, &summary))
    }
}
