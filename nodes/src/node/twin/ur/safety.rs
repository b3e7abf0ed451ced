//! The driver's `io_and_status_controller` and `dashboard_client`: protective stops and their
//! release, the speed slider, the payload and the force sensor.

use std::rc::Rc;
use std::time::{Duration, Instant};

use r2r::Node;
use r2r::geometry_msgs::msg::Wrench;
use r2r::std_srvs::srv::Trigger;
use r2r::ur_dashboard_msgs::msg::{RobotMode, SafetyMode};
use r2r::ur_dashboard_msgs::srv::{GetRobotMode, GetSafetyMode};
use r2r::ur_msgs::srv::{SetPayload, SetSpeedSliderFraction};
use twinstep_bridge::Request;
use twinstep_plants::PayloadSpec;
use twinstep_trajectory_control::SafetyInput;

use super::Driver;
use super::arm::Safety;
use crate::endpoints::{advertise, subscribe_latest};

/// Maximum simulated time for a stop or release to take effect, in s.
const RESPONSE_TIME: f64 = 0.1;
/// Maximum wall time for which the caller waits for that.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(5);
/// Maximum offset of the payload's centre of mass from the tool along each axis, in m.
const MAX_PAYLOAD_OFFSET: f64 = 10.0;
/// The maximum tool force is the weakest joint's torque limit divided by this lever arm, in m.
const MIN_LEVER_ARM: f64 = 0.05;

const RUNNING: &str = "the robot is running";

pub fn safety_mode(safety: &Safety) -> SafetyMode {
    let mode = match safety {
        Safety { stop: None, .. } => SafetyMode::NORMAL as u8,
        Safety { braked: false, .. } => SafetyMode::PROTECTIVE_STOP as u8,
        Safety { braked: true, .. } => SafetyMode::FAULT as u8,
    };
    SafetyMode { mode }
}

pub fn robot_mode(safety: &Safety) -> RobotMode {
    RobotMode {
        mode: if safety.braked {
            RobotMode::IDLE as i8
        } else {
            RobotMode::RUNNING as i8
        },
    }
}

fn answer(result: Result<String, String>) -> Trigger::Response {
    Trigger::Response {
        success: result.is_ok(),
        message: result.unwrap_or_else(|reason| reason),
    }
}

fn is_running(driver: &Driver) -> Result<String, String> {
    driver.stop_reason().map_or(Ok(RUNNING.to_owned()), Err)
}

/// Requests a stop or a release, and waits for it to take effect.
async fn request_safety_change(driver: &Driver, button: SafetyInput) -> Result<String, String> {
    let stop = || driver.safety().stop;
    let is_done = || stop().is_none() == (button == SafetyInput::Release);
    let describe = || stop().unwrap_or_else(|| RUNNING.to_owned());
    // Post even a redundant request: it replaces an opposite one that may be waiting for a step.
    driver.context.post(|pending| pending.button = Some(button));
    let first = driver.context.call(Request::Status).await?.status;
    let (began, deadline) = (Instant::now(), first.time + RESPONSE_TIME);
    loop {
        let status = driver.context.call_and_flush(Request::Status).await?.status;
        if is_done() {
            return Ok(describe());
        }
        if status.paused || began.elapsed() > RESPONSE_TIMEOUT {
            return Ok("the request takes effect when the simulation advances".to_owned());
        }
        if status.epoch != first.epoch || status.time > deadline {
            return Err(describe());
        }
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
}

/// Reads the mass and its centre from either version of this `ur_msgs` request.
fn read_payload(request: &SetPayload::Request) -> Result<[f64; 4], String> {
    let fields = serde_json::json!(request);
    let (mass, center) = match fields.get("payload") {
        Some(inertia) => (&inertia["m"], &inertia["com"]),
        None => (&fields["mass"], &fields["center_of_gravity"]),
    };
    let payload = [mass, &center["x"], &center["y"], &center["z"]]
        .map(|value| value.as_f64().unwrap_or(f64::NAN));
    let [mass, center @ ..] = payload;
    if !(0.0..=PayloadSpec::MAX_MASS).contains(&mass) {
        return Err(format!(
            "the mass is {mass}: use 0 to {} kg",
            PayloadSpec::MAX_MASS
        ));
    }
    if !center
        .iter()
        .all(|offset| offset.abs() <= MAX_PAYLOAD_OFFSET)
    {
        return Err(format!(
            "the centre of mass is {center:?}: keep within {MAX_PAYLOAD_OFFSET} m of the tool"
        ));
    }
    Ok(payload)
}

async fn set_payload(driver: &Driver, request: SetPayload::Request) -> SetPayload::Response {
    let payload = driver
        .check_authority()
        .and_then(|()| read_payload(&request));
    let posted = payload.map(|payload| {
        _ = driver
            .context
            .post(|pending| pending.payload = Some(payload))
    });
    SetPayload::Response {
        success: driver.context.check_accepted("set_payload", posted),
    }
}

async fn set_speed(
    driver: &Driver,
    request: SetSpeedSliderFraction::Request,
) -> SetSpeedSliderFraction::Response {
    let speed = request.speed_slider_fraction;
    let in_range = (0.01..=1.0).contains(&speed).then_some(());
    let in_range = in_range.ok_or_else(|| format!("the fraction is {speed}: use 0.01 to 1"));
    let success = driver
        .context
        .check_accepted("set_speed_slider", driver.check_authority().and(in_range));
    if success {
        let epoch = driver.context.post(|pending| pending.speed = Some(speed));
        driver.speed.send_replace((epoch, speed));
    }
    SetSpeedSliderFraction::Response { success }
}

fn apply_wrench(driver: &Driver, Wrench { force, torque }: Wrench) {
    let wrench = [force.x, force.y, force.z, torque.x, torque.y, torque.z];
    // A steady torque that no joint can hold would accelerate that joint without limit.
    let limits = driver
        .arm
        .spec
        .joints
        .iter()
        .map(|joint| joint.drive.limits.torque);
    let max_torque = limits.fold(f64::INFINITY, f64::min);
    let max_force = max_torque / MIN_LEVER_ARM;
    let size = |part: &[f64]| nalgebra::Vector3::from_column_slice(part).norm();
    let in_range =
        (size(&wrench[..3]) <= max_force && size(&wrench[3..]) <= max_torque).then_some(());
    let in_range = in_range
        .ok_or_else(|| format!("this arm accepts at most {max_force} N and {max_torque} N·m"));
    if driver
        .context
        .check_accepted("external_wrench", driver.check_authority().and(in_range))
    {
        driver.context.post(|pending| pending.wrench = Some(wrench));
    }
}

pub(super) fn serve(node: &mut Node, driver: &Rc<Driver>) -> r2r::Result<()> {
    for (name, button) in [
        (
            "dashboard_client/unlock_protective_stop",
            SafetyInput::Release,
        ),
        ("dashboard_client/brake_release", SafetyInput::Release),
        ("trigger_protective_stop", SafetyInput::Stop),
    ] {
        advertise::<Trigger::Service, _>(node, name, driver, async move |driver, _| {
            answer(request_safety_change(driver, button).await)
        })?;
    }
    // Applications call these after a stop, to restart a program that the twin does not need.
    for name in [
        "dashboard_client/play",
        "io_and_status_controller/resend_robot_program",
    ] {
        advertise::<Trigger::Service, _>(node, name, driver, async move |driver, _| {
            answer(is_running(driver))
        })?;
    }
    advertise::<GetSafetyMode::Service, _>(
        node,
        "dashboard_client/get_safety_mode",
        driver,
        async |driver, _| {
            let safety_mode = safety_mode(&driver.safety());
            GetSafetyMode::Response {
                safety_mode,
                answer: answer(is_running(driver)).message,
                success: true,
            }
        },
    )?;
    advertise::<GetRobotMode::Service, _>(
        node,
        "dashboard_client/get_robot_mode",
        driver,
        async |driver, _| {
            let robot_mode = robot_mode(&driver.safety());
            GetRobotMode::Response {
                robot_mode,
                answer: answer(is_running(driver)).message,
                success: true,
            }
        },
    )?;
    advertise::<Trigger::Service, _>(
        node,
        "io_and_status_controller/zero_ftsensor",
        driver,
        async |driver, _| {
            driver.context.flush().await;
            driver
                .tare
                .send_replace(driver.context.latest.borrow().clone());
            answer(Ok(String::new()))
        },
    )?;
    advertise::<SetPayload::Service, _>(
        node,
        "io_and_status_controller/set_payload",
        driver,
        set_payload,
    )?;
    advertise::<SetSpeedSliderFraction::Service, _>(
        node,
        "io_and_status_controller/set_speed_slider",
        driver,
        set_speed,
    )?;
    subscribe_latest(node, "external_wrench", driver, apply_wrench)
}
