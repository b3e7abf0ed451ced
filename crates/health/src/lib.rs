//! Identification, residuals, diagnosis and remaining life of a real arm.
