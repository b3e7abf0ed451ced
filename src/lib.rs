//! twinstep.
