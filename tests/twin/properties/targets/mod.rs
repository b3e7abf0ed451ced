//! What must hold of each reader whatever bytes it is given: no panic and no hang, a refusal that
//! can be shown, and more where it accepts them. The fuzz targets call these too.

pub mod files;
pub mod twin;
