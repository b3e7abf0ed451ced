//! Recordings, logs and reports of twinstep.
