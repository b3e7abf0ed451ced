//! Functions that every FMU must export, for capabilities that this one does not declare.
//!
//! They omit their later arguments, which is safe because in C the caller cleans up the stack.

use super::{Handle, HandleRef, Status, guard};

#[unsafe(no_mangle)]
extern "C" fn fmi3InstantiateModelExchange() -> Option<Box<Handle>> {
    None
}

#[unsafe(no_mangle)]
extern "C" fn fmi3InstantiateScheduledExecution() -> Option<Box<Handle>> {
    None
}

macro_rules! refuse {
    ($($reason:literal: $($name:ident)*;)*) => {$($(
        #[unsafe(no_mangle)]
        extern "C" fn $name(handle: HandleRef) -> Status {
            guard(handle, stringify!($name), |_| Err(concat!("this FMU ", $reason).to_owned()))
        }
    )*)*};
}

refuse! {
    "has no event mode":
        fmi3EnterEventMode fmi3EnterStepMode fmi3EvaluateDiscreteStates fmi3UpdateDiscreteStates;
    "has no structural parameters":
        fmi3EnterConfigurationMode fmi3ExitConfigurationMode;
    "has no clocks":
        fmi3GetIntervalDecimal fmi3GetIntervalFraction fmi3GetShiftDecimal fmi3GetShiftFraction
        fmi3SetIntervalDecimal fmi3SetIntervalFraction fmi3SetShiftDecimal fmi3SetShiftFraction;
    "does not provide derivatives":
        fmi3GetDirectionalDerivative fmi3GetAdjointDerivative fmi3GetOutputDerivatives;
    "lists its dependencies in its model description only":
        fmi3GetNumberOfVariableDependencies fmi3GetVariableDependencies;
    "is for co-simulation only":
        fmi3EnterContinuousTimeMode fmi3CompletedIntegratorStep fmi3SetTime fmi3SetContinuousStates
        fmi3GetContinuousStateDerivatives fmi3GetEventIndicators fmi3GetContinuousStates
        fmi3GetNominalsOfContinuousStates fmi3GetNumberOfEventIndicators
        fmi3GetNumberOfContinuousStates fmi3ActivateModelPartition;
}
