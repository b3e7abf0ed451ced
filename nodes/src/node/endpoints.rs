//! Wrappers for r2r's services, subscriptions and publishers, and time conversions.

use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use futures::StreamExt;
use r2r::builtin_interfaces::msg as time;
use r2r::std_msgs::msg::Header;
use r2r::{
    Node, Publisher, QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport,
};
use tokio::task::spawn_local;

/// Keeps the last message for late subscribers.
pub const LATCHED: QosProfile = QosProfile::default().keep_last(1).transient_local();
/// Subscriber QoS that is compatible with both reliable and best-effort publishers.
pub const SENSOR: QosProfile = QosProfile::default().keep_last(50).best_effort();

/// Maximum time for the middleware to discover a new client.
const DISCOVERY_TIMEOUT: Duration = Duration::from_secs(10);
/// Interval between attempts to respond to such a client. Each blocks the node for 100 ms.
const RETRY_INTERVAL: Duration = Duration::from_millis(250);

/// Passes each request of a service to `handle`, which must send the response.
pub fn handle_requests<T: WrappedServiceTypeSupport + 'static>(
    node: &mut Node,
    name: &str,
    handle: impl Fn(ServiceRequest<T>) + 'static,
) -> r2r::Result<()> {
    let mut requests = node.create_service::<T>(name, QosProfile::services_default())?;
    spawn_local(async move {
        while let Some(request) = requests.next().await {
            handle(request);
        }
    });
    Ok(())
}

/// Advertises a service. Each call runs in its own task, so a slow one blocks no other.
pub fn advertise<T: WrappedServiceTypeSupport + 'static, S: 'static>(
    node: &mut Node,
    name: &str,
    state: &Rc<S>,
    handler: impl AsyncFn(&S, T::Request) -> T::Response + 'static,
) -> r2r::Result<()> {
    let shared = Rc::new((state.clone(), handler));
    handle_requests::<T>(node, name, move |mut request| {
        let shared = shared.clone();
        spawn_local(async move {
            let response = (shared.1)(&shared.0, std::mem::take(&mut request.message)).await;
            respond(request, response);
        });
    })
}

/// Sends a response. The client may have disconnected.
///
/// A new client's request can arrive before the middleware has discovered that client. Sending
/// then times out, and the client would wait for ever, so the response is sent again.
pub fn respond<T: WrappedServiceTypeSupport + 'static>(
    request: ServiceRequest<T>,
    response: T::Response,
) {
    let attempt = move || request.clone().respond(response.clone());
    let mut sent = attempt();
    if sent.is_ok() {
        return;
    }
    spawn_local(async move {
        let began = Instant::now();
        while matches!(sent, Err(r2r::Error::RCL_RET_TIMEOUT))
            && began.elapsed() < DISCOVERY_TIMEOUT
        {
            tokio::time::sleep(RETRY_INTERVAL).await;
            sent = attempt();
        }
        if let Err(error) = sent {
            tracing::warn!("a response could not be sent: {error}");
        }
    });
}

/// Subscribes to commands, of which only the latest matters.
pub fn subscribe_latest<T: WrappedTypesupport + 'static, S: 'static>(
    node: &mut Node,
    topic: &str,
    state: &Rc<S>,
    handle: impl Fn(&S, T) + 'static,
) -> r2r::Result<()> {
    subscribe(
        node,
        topic,
        QosProfile::default().keep_last(1),
        state,
        handle,
    )
}

/// Passes each message of a topic to `handle`.
pub fn subscribe<T: WrappedTypesupport + 'static, S: 'static>(
    node: &mut Node,
    topic: &str,
    qos: QosProfile,
    state: &Rc<S>,
    handle: impl Fn(&S, T) + 'static,
) -> r2r::Result<()> {
    let mut messages = node.subscribe::<T>(topic, qos)?;
    let state = state.clone();
    spawn_local(async move {
        while let Some(message) = messages.next().await {
            handle(&state, message);
        }
    });
    Ok(())
}

/// Calls `callback` now, and again after each `interval` of wall time.
pub fn spawn_timer<S: 'static>(interval: Duration, state: &Rc<S>, callback: impl Fn(&S) + 'static) {
    let state = state.clone();
    spawn_local(async move {
        loop {
            callback(&state);
            tokio::time::sleep(interval).await;
        }
    });
}

/// Publishes a message. That fails only after the node has shut down, so errors are ignored.
pub fn send<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>, message: &T) {
    let _ = publisher.publish(message);
}

/// The number of subscribers to this publisher's topic.
pub fn subscriber_count<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>) -> usize {
    publisher
        .get_inter_process_subscription_count()
        .unwrap_or(0)
}

/// Converts the time since a clock's zero to a stamp.
pub fn to_stamp(since_zero: Duration) -> time::Time {
    let sec = i32::try_from(since_zero.as_secs()).unwrap_or(i32::MAX);
    time::Time {
        sec,
        nanosec: since_zero.subsec_nanos(),
    }
}

/// The current wall time.
pub fn wall_time() -> time::Time {
    to_stamp(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

pub fn header(stamp: &time::Time, frame: &str) -> Header {
    Header {
        stamp: stamp.clone(),
        frame_id: frame.to_owned(),
    }
}

/// A ROS time or duration, in s.
pub fn seconds(sec: i32, nanosec: u32) -> f64 {
    f64::from(sec) + f64::from(nanosec) / 1e9
}

/// A stamp, in s.
pub fn stamp_seconds(stamp: &time::Time) -> f64 {
    seconds(stamp.sec, stamp.nanosec)
}
