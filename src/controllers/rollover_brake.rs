//! SKELETON

use twinstep_bridge::Build;
use twinstep_plants::truck::TruckSpec;
use twinstep_records::InputError;
use twinstep_sim::Nanos;

use super::Job;

pub(super) fn assign(
    job: &Job,
    _spec: &TruckSpec,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    unimplemented!(
        "{} {} {:?}",
        job.plant,
        job.period,
        job.settings::<()>().is_ok()
    )
}

pub(super) fn build() -> Build<'static> {
    unimplemented!()
}
