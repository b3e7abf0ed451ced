//! Lock-step between a twin and its controllers, over Zenoh.
