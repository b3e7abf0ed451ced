//! SKELETON

use twinstep_bridge::Build;
use twinstep_plants::agriq::AgriqSpec;
use twinstep_records::InputError;
use twinstep_sim::Nanos;

use super::Job;

pub(super) fn assign_pick(
    job: &Job,
    _spec: &AgriqSpec,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    unimplemented!(
        "{} {} {:?}",
        job.plant,
        job.period,
        job.settings::<()>().is_ok()
    )
}

pub(super) fn build_pick() -> Build<'static> {
    unimplemented!()
}

pub(super) fn assign_whole_body(
    job: &Job,
    _spec: &AgriqSpec,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    unimplemented!(
        "{} {} {:?}",
        job.plant,
        job.period,
        job.settings::<()>().is_ok()
    )
}

pub(super) fn build_whole_body() -> Build<'static> {
    unimplemented!()
}
