//! SKELETON

pub fn measure() -> Result<serde_json::Value, twinstep::Error> {
    Ok(serde_json::json!({}))
}
