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
use twinstep_ros::Button;

use crate::arm::Safety;
use crate::broadcast::Chore;
use crate::endpoints::{listen, offer};
use crate::host::Host;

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

fn is_running(host: &Host) -> Result<String, String> {
    host.obstacle().map_or(Ok(RUNNING.to_owned()), Err)
}

/// Presses a button, and waits to see the robot stopped or running as it should be then.
async fn press(host: &Host, button: Button) -> Result<String, String> {
    let stop = || host.condition.borrow().safety.stop.clone();
    let is_done = || stop().is_none() == (button == Button::Release);
    let describe = || stop().unwrap_or_else(|| RUNNING.to_owned());
    // Even if it has nothing to do, it displaces the other button, which may be waiting for a step.
    host.post(|mail| mail.button = Some(button));
    let first = host.call(Request::Status).await?.status;
    let (began, deadline) = (Instant::now(), first.time + BUTTON_TIME);
    loop {
        let status = host.change(Request::Status).await?.status;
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

async fn set_payload(host: &Host, request: SetPayload::Request) -> SetPayload::Response {
    let payload = host.check_authority().and_then(|()| read_payload(&request));
    let posted = payload.map(|payload| _ = host.post(|mail| mail.payload = Some(payload)));
    SetPayload::Response {
        success: host.admit("set_payload", posted),
    }
}

async fn set_speed(
    host: &Host,
    request: SetSpeedSliderFraction::Request,
) -> SetSpeedSliderFraction::Response {
    let speed = request.speed_slider_fraction;
    let in_range = (0.01..=1.0).contains(&speed).then_some(());
    let in_range = in_range.ok_or_else(|| format!("the fraction is {speed}: use 0.01 to 1"));
    let success = host.admit("set_speed_slider", host.check_authority().and(in_range));
    if success {
        host.post(|mail| mail.speed = Some(speed));
        host.assign(Chore::ShowSpeed(speed));
    }
    SetSpeedSliderFraction::Response { success }
}

fn push_tool(host: &Host, Wrench { force, torque }: Wrench) {
    let wrench = [force.x, force.y, force.z, torque.x, torque.y, torque.z];
    // A steady torque that no joint can hold would spin that joint up without end.
    let limits = host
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
    if host.admit("external_wrench", host.check_authority().and(in_range)) {
        host.post(|mail| mail.wrench = Some(wrench));
    }
}

pub fn serve(node: &mut Node, host: &Rc<Host>) -> r2r::Result<()> {
    for (name, button) in [
        ("dashboard_client/unlock_protective_stop", Button::Release),
        ("dashboard_client/brake_release", Button::Release),
        ("trigger_protective_stop", Button::Stop),
    ] {
        offer::<Trigger::Service, _>(node, name, host, async move |host, _| {
            answer(press(host, button).await)
        })?;
    }
    // Applications call these after a stop, to restart a program that the twin does not need.
    for name in [
        "dashboard_client/play",
        "io_and_status_controller/resend_robot_program",
    ] {
        offer::<Trigger::Service, _>(node, name, host, async move |host, _| {
            answer(is_running(host))
        })?;
    }
    offer::<GetSafetyMode::Service, _>(
        node,
        "dashboard_client/get_safety_mode",
        host,
        async |host, _| {
            let safety_mode = safety_mode(&host.condition.borrow().safety);
            GetSafetyMode::Response {
                safety_mode,
                answer: answer(is_running(host)).message,
                success: true,
            }
        },
    )?;
    offer::<GetRobotMode::Service, _>(
        node,
        "dashboard_client/get_robot_mode",
        host,
        async |host, _| {
            let robot_mode = robot_mode(&host.condition.borrow().safety);
            GetRobotMode::Response {
                robot_mode,
                answer: answer(is_running(host)).message,
                success: true,
            }
        },
    )?;
    offer::<Trigger::Service, _>(
        node,
        "io_and_status_controller/zero_ftsensor",
        host,
        async |host, _| {
            host.assign(Chore::ZeroWrench);
            host.flush().await;
            answer(Ok(String::new()))
        },
    )?;
    offer::<SetPayload::Service, _>(
        node,
        "io_and_status_controller/set_payload",
        host,
        set_payload,
    )?;
    offer::<SetSpeedSliderFraction::Service, _>(
        node,
        "io_and_status_controller/set_speed_slider",
        host,
        set_speed,
    )?;
    listen(node, "external_wrench", host, push_tool)
}
