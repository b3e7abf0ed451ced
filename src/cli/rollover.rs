//! `rollover`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::json;
use twinstep::rollover::{Options, assess_log};
use twinstep::{Error, load_vehicle};
use twinstep_input::{InputError, check_outputs};
use twinstep_rollover::{Estimator, Predictor, Settings};

use super::Response;
use super::arguments::Numbers;
use super::console::table;
use super::log_options::ColumnArgs;
use super::lstm::load_weights;
use super::output::create_pending;

/// Estimate a vehicle's roll-over risk from a CSV log, a ROS bag or a recording
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep run fishhook --out hook
  twinstep rollover hook/run.mcap --vehicle truck --out hook.csv
  twinstep rollover drive.csv --vehicle van.toml --out ltr.csv --mounting 0.4,0,-0.2,3.1416,0,0")]
pub struct Args {
    /// A CSV file, a bag, or the folder of a bag
    log: PathBuf,
    /// A built-in vehicle or a vehicle file
    #[arg(long)]
    vehicle: String,
    /// The CSV file to write, with a row for each sample. The report has the same name, with .html
    #[arg(long, value_name = "CSV")]
    out: PathBuf,
    /// Overwrite existing output files
    #[arg(long)]
    force: bool,
    /// The estimator of the load transfer ratio (LTR)
    #[arg(long, default_value = "full", help_heading = "Monitor")]
    estimator: EstimatorName,
    /// Weights for the LSTM [default: the truck's]
    #[arg(long, value_name = "FILE", help_heading = "Monitor")]
    weights: Option<PathBuf>,
    /// The predictor of the time to the threshold
    #[arg(long, default_value = "forecast", help_heading = "Monitor")]
    predictor: PredictorName,
    /// The critical magnitude of LTR
    #[arg(long, value_name = "LTR", default_value_t = Settings::default().threshold, help_heading = "Monitor")]
    threshold: f64,
    /// The prediction horizon
    #[arg(long, value_name = "S", default_value_t = Settings::default().horizon, help_heading = "Monitor")]
    horizon: f64,
    /// Warn when the time to the threshold is below this [default: 0.4, or the horizon if less]
    #[arg(long, value_name = "S", help_heading = "Monitor")]
    warning_time: Option<f64>,
    /// The age at which a signal is stale
    #[arg(long, value_name = "S", default_value_t = Settings::default().timeout, help_heading = "Monitor")]
    timeout: f64,
    #[command(flatten)]
    signals: Signals,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Signals")]
struct Signals {
    #[command(flatten)]
    columns: ColumnArgs,
    /// The IMU's pose in the base frame: x,y,z,roll,pitch,yaw [default: from /tf_static]
    #[arg(long, value_name = "POSE", allow_hyphen_values = true)]
    mounting: Option<Numbers>,
    /// The centre of the sprung mass in the base frame [default: its origin, or above base_footprint]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true)]
    centre: Option<Numbers>,
    /// A bag's frame with x forward and z up [default: the odometry's child frame, or base_link]
    #[arg(long, value_name = "FRAME")]
    base_frame: Option<String>,
    /// A bag's sensor_msgs/Imu [default: the only one]
    #[arg(long, value_name = "TOPIC")]
    imu_topic: Option<String>,
    /// A bag's odometry or stamped twist [default: the only one]
    #[arg(long, value_name = "TOPIC")]
    speed_topic: Option<String>,
    /// A bag's road-wheel steering angle, as Float64 or AckermannDriveStamped [default: none]
    #[arg(long, value_name = "TOPIC")]
    steer_topic: Option<String>,
    /// A recording's vehicle [default: the only one]
    #[arg(long, value_name = "NAME")]
    plant: Option<String>,
    /// Accept signals that seem to have the wrong units or sign
    #[arg(long)]
    trust_units: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum EstimatorName {
    /// From the suspension and the body's lateral acceleration, assuming a level road
    Flat,
    /// As flat, plus the road's bank angle
    Sprung,
    /// As sprung, plus the unsprung masses and the vertical accelerations
    Full,
    /// An LSTM network trained on one vehicle
    Lstm,
}

#[derive(Clone, Copy, ValueEnum)]
enum PredictorName {
    /// No prediction
    Threshold,
    /// Extrapolate along the tangent in the phase plane
    Ilpt,
    /// Simulate a vehicle model over the horizon
    Forecast,
}

/// The list given to `flag`, which must have exactly `N` numbers.
fn exactly<const N: usize>(
    list: Option<Numbers>,
    flag: &str,
    form: &str,
) -> Result<Option<[f64; N]>, InputError> {
    let refuse =
        |_| InputError::new(format!("{flag} takes {N} numbers")).help(format!("write {form}"));
    list.map(|list| list.0.try_into().map_err(refuse))
        .transpose()
}

impl Signals {
    fn options(self) -> Result<Options, InputError> {
        let mut options = Options::default();
        options.mounting = exactly(self.mounting, "--mounting", "x,y,z,roll,pitch,yaw")?;
        options.centre = exactly(self.centre, "--centre", "x,y,z")?;
        if options
            .mounting
            .is_some_and(|pose| pose[3..].iter().any(|angle| angle.abs() > 6.3))
        {
            let error = InputError::new("an angle of --mounting is more than a whole turn");
            return Err(error.help("give radians: a half turn is 3.1416"));
        }
        options.columns = self.columns.columns;
        (options.base_frame, options.plant) = (self.base_frame, self.plant);
        (options.imu_topic, options.speed_topic) = (self.imu_topic, self.speed_topic);
        (options.steer_topic, options.trust_units) = (self.steer_topic, self.trust_units);
        Ok(options)
    }
}

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.estimator = match self.estimator {
            EstimatorName::Flat => Estimator::Flat,
            EstimatorName::Sprung => Estimator::Sprung,
            EstimatorName::Full | EstimatorName::Lstm => Estimator::Full,
        };
        settings.predictor = match self.predictor {
            PredictorName::Threshold => Predictor::Threshold,
            PredictorName::Ilpt => Predictor::Ilpt,
            PredictorName::Forecast => Predictor::Forecast,
        };
        settings.warning_time = self
            .warning_time
            .unwrap_or(settings.warning_time.min(self.horizon));
        (settings.threshold, settings.horizon) = (self.threshold, self.horizon);
        settings.timeout = self.timeout;
        settings
    }

    pub fn execute(self) -> Result<Response, Error> {
        let vehicle = load_vehicle(&self.vehicle)?;
        let lstm = match (self.estimator, self.weights.as_deref()) {
            (EstimatorName::Lstm, weights) => Some(load_weights(weights)?),
            (_, None) => None,
            (_, Some(_)) => {
                let error = InputError::new("only the LSTM takes --weights");
                return Err(error.help("add --estimator lstm").into());
            }
        };
        if lstm.is_some() && self.weights.is_none() && vehicle != load_vehicle("truck")? {
            let error = InputError::new("the built-in weights are only for the built-in truck");
            return Err(error
                .help("train weights for this vehicle, and name them with --weights")
                .into());
        }
        let report = self.out.with_extension("html");
        if report == self.out {
            let error =
                InputError::new("--out names the CSV file, and the .html report would replace it");
            return Err(error.help("give it a name that ends in .csv").into());
        }
        check_outputs(&[&self.out, &report], self.force)?;
        if self.out.extension().is_some_and(|it| it == "mcap") {
            let error = InputError::new("--out names the CSV file, and ends like a recording");
            return Err(error.help("give it a name that ends in .csv").into());
        }
        let create = |path: &Path| create_pending(path, self.force);
        let (mut csv, mut page) = (create(&self.out)?, create(&report)?);
        let settings = self.settings();
        let mut options = self.signals.options()?;
        (options.settings, options.lstm) = (settings, lstm);
        let findings = assess_log(&self.log, &vehicle, options, &mut csv, &self.out)?;
        csv.commit()
            .map_err(|error| Error::writing(&self.out, &error))?;
        let written = page
            .write_all(findings.page.as_bytes())
            .and_then(|()| page.commit());
        written.map_err(|error| Error::writing(&report, &error))?;

        let mut json = json!(findings);
        json["csv"] = self.out.to_string_lossy().into();
        json["report"] = report.to_string_lossy().into();
        let (figures, out) = (table(&findings.rows()), self.out.display());
        let text = format!("{figures}samples in {out}, plots in {}\n", report.display());
        Ok(Response::done(json, text))
    }
}
