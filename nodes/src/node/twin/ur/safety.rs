//! What the driver's `io_and_status_controller` and `dashboard_client` offer: stops and their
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
use twinstep_trajectory_control::Button;

use super::Driver;
use super::arm::Safety;
use crate::endpoints::{listen, offer};

/// The simulated time, in s, after which a button has had its effect if it has any.
const BUTTON_TIME: f64 = 0.1;
/// After this long without that time passing, the caller is not kept waiting.
const BUTTON_PATIENCE: Duration = Duration::from_secs(5);
/// How far the payload's centre may lie from the tool along each axis, in m.
const FARTHEST_PAYLOAD: f64 = 10.0;
/// The largest push on the tool is the weakest joint's torque at this lever, in m.
const SHORTEST_LEVER: f64 = 0.05;

const RUNNING: &str = "the robot obeys its commands";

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
    driver.obstacle().map_or(Ok(RUNNING.to_owned()), Err)
}

/// Presses a button, and waits to see the robot stopped or running as it should be then.
async fn press(driver: &Driver, button: Button) -> Result<String, String> {
    let stop = || driver.safety().stop;
    let is_done = || stop().is_none() == (button == Button::Release);
    let describe = || stop().unwrap_or_else(|| RUNNING.to_owned());
    // Even if it has nothing to do, it displaces the other button, which may be waiting for a step.
    driver.host.post(|mail| mail.button = Some(button));
    let first = driver.host.call(Request::Status).await?.status;
    let (began, deadline) = (Instant::now(), first.time + BUTTON_TIME);
    loop {
        let status = driver.host.change(Request::Status).await?.status;
        if is_done() {
            return Ok(describe());
        }
        if status.paused || began.elapsed() > BUTTON_PATIENCE {
            return Ok("it takes effect as time goes on".to_owned());
        }
        if status.epoch != first.epoch || status.time > deadline {
            return Err(describe());
        }
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
}

/// Reads the mass and its centre from either form that `ur_msgs` has given this request.
fn read_payload(request: &SetPayload::Request) -> Result<[f64; 4], String> {
    let fields = serde_json::json!(request);
    let (mass, center) = match fields.get("payload") {
        Some(inertia) => (&inertia["m"], &inertia["com"]),
        None => (&fields["mass"], &fields["center_of_gravity"]),
    };
    let payload = [mass, &center["x"], &center["y"], &center["z"]]
        .map(|value| value.as_f64().unwrap_or(f64::NAN));
    let [mass, center @ ..] = payload;
    if !(0.0..=PayloadSpec::MOST_MASS).contains(&mass) {
        return Err(format!(
            "the mass is {mass}: use 0 to {} kg",
            PayloadSpec::MOST_MASS
        ));
    }
    if !center.iter().all(|offset| offset.abs() <= FARTHEST_PAYLOAD) {
        return Err(format!(
            "the centre is {center:?}: keep within {FARTHEST_PAYLOAD} m of the tool"
        ));
    }
    Ok(payload)
}

async fn set_payload(driver: &Driver, request: SetPayload::Request) -> SetPayload::Response {
    let payload = driver
        .check_authority()
        .and_then(|()| read_payload(&request));
    let posted = payload.map(|payload| _ = driver.host.post(|mail| mail.payload = Some(payload)));
    SetPayload::Response {
        success: driver.host.admit("set_payload", posted),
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
        .host
        .admit("set_speed_slider", driver.check_authority().and(in_range));
    if success {
        let epoch = driver.host.post(|mail| mail.speed = Some(speed));
        driver.speed.send_replace((epoch, speed));
    }
    SetSpeedSliderFraction::Response { success }
}

fn push_tool(driver: &Driver, Wrench { force, torque }: Wrench) {
    let wrench = [force.x, force.y, force.z, torque.x, torque.y, torque.z];
    // A steady torque that no joint can hold would spin that joint up without end.
    let limits = driver
        .arm
        .spec
        .joints
        .iter()
        .map(|joint| joint.drive.limits.torque);
    let most_torque = limits.fold(f64::INFINITY, f64::min);
    let most_force = most_torque / SHORTEST_LEVER;
    let size = |part: &[f64]| nalgebra::Vector3::from_column_slice(part).norm();
    let in_range =
        (size(&wrench[..3]) <= most_force && size(&wrench[3..]) <= most_torque).then_some(());
    let in_range = in_range
        .ok_or_else(|| format!("this arm takes at most {most_force} N and {most_torque} N·m"));
    if driver
        .host
        .admit("external_wrench", driver.check_authority().and(in_range))
    {
        driver.host.post(|mail| mail.wrench = Some(wrench));
    }
}

pub(super) fn serve(node: &mut Node, driver: &Rc<Driver>) -> r2r::Result<()> {
    for (name, button) in [
        ("dashboard_client/unlock_protective_stop", Button::Release),
        ("dashboard_client/brake_release", Button::Release),
        ("trigger_protective_stop", Button::Stop),
    ] {
        offer::<Trigger::Service, _>(node, name, driver, async move |driver, _| {
            answer(press(driver, button).await)
        })?;
    }
    // Applications call these after a stop, to restart a program that the twin does not need.
    for name in [
        "dashboard_client/play",
        "io_and_status_controller/resend_robot_program",
    ] {
        offer::<Trigger::Service, _>(node, name, driver, async move |driver, _| {
            answer(is_running(driver))
        })?;
    }
    offer::<GetSafetyMode::Service, _>(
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
    offer::<GetRobotMode::Service, _>(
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
    offer::<Trigger::Service, _>(
        node,
        "io_and_status_controller/zero_ftsensor",
        driver,
        async |driver, _| {
            driver.host.flush().await;
            driver
                .tare
                .send_replace(driver.host.latest.borrow().clone());
            answer(Ok(String::new()))
        },
    )?;
    offer::<SetPayload::Service, _>(
        node,
        "io_and_status_controller/set_payload",
        driver,
        set_payload,
    )?;
    offer::<SetSpeedSliderFraction::Service, _>(
        node,
        "io_and_status_controller/set_speed_slider",
        driver,
        set_speed,
    )?;
    listen(node, "external_wrench", driver, push_tool)
}
