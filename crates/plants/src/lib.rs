//! The machines that twinstep simulates.
