//! Services, subscriptions and publishers, as the rest of the node uses them.

use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use futures::StreamExt;
use r2r::builtin_interfaces::msg as time;
use r2r::std_msgs::msg::Header;
use r2r::{
    Node, Publisher, QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport,
};
use tokio::task::spawn_local;

/// For a topic whose last message is kept for those who subscribe later.
pub const LATCHED: QosProfile = QosProfile::default().keep_last(1).transient_local();
/// For a subscriber that takes what any publisher sends, reliable or not.
pub const SENSOR: QosProfile = QosProfile::default().keep_last(50).best_effort();

/// How long the middleware may take to find a new client.
const DISCOVERY_TIME: Duration = Duration::from_secs(10);
/// Between attempts to answer such a client, each of which holds up the node for 100 ms.
const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// Hands each request of a service to `handle`, which must see that it is answered.
pub fn take_requests<T: WrappedServiceTypeSupport + 'static>(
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

/// Offers a service. Each call gets a task of its own, so a slow one holds up no other.
pub fn offer<T: WrappedServiceTypeSupport + 'static, S: 'static>(
    node: &mut Node,
    name: &str,
    state: &Rc<S>,
    answer: impl AsyncFn(&S, T::Request) -> T::Response + 'static,
) -> r2r::Result<()> {
    let shared = Rc::new((state.clone(), answer));
    take_requests::<T>(node, name, move |mut request| {
        let shared = shared.clone();
        spawn_local(async move {
            let response = (shared.1)(&shared.0, std::mem::take(&mut request.message)).await;
            respond(request, response);
        });
    })
}

/// Answers a request, whose sender may have gone.
///
/// A new client's request can arrive before the middleware has found the way back to it. Sending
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
        while matches!(sent, Err(r2r::Error::RCL_RET_TIMEOUT)) && began.elapsed() < DISCOVERY_TIME {
            tokio::time::sleep(RETRY_PAUSE).await;
            sent = attempt();
        }
        if let Err(error) = sent {
            tracing::warn!("a response could not be sent: {error}");
        }
    });
}

/// Subscribes to commands, of which only the latest matters.
pub fn listen<T: WrappedTypesupport + 'static, S: 'static>(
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

/// Hands each message of a topic to `handle`.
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

/// Calls `look` now, and again after each `pause` on the wall's clock.
pub fn repeat<S: 'static>(pause: Duration, state: &Rc<S>, look: impl Fn(&S) + 'static) {
    let state = state.clone();
    spawn_local(async move {
        loop {
            look(&state);
            tokio::time::sleep(pause).await;
        }
    });
}

/// Publishes a message. That fails only once the node has gone, when no one is left to tell.
pub fn send<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>, message: &T) {
    let _ = publisher.publish(message);
}

/// How many subscribe to this publisher's topic.
pub fn readers<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>) -> usize {
    publisher
        .get_inter_process_subscription_count()
        .unwrap_or(0)
}

/// An instant, from the time since its clock's zero.
pub fn to_stamp(since_zero: Duration) -> time::Time {
    let sec = i32::try_from(since_zero.as_secs()).unwrap_or(i32::MAX);
    time::Time {
        sec,
        nanosec: since_zero.subsec_nanos(),
    }
}

/// Now, on the wall's clock.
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
pub fn instant(stamp: &time::Time) -> f64 {
    seconds(stamp.sec, stamp.nanosec)
}
