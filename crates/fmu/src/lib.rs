//! FMI 3.0 co-simulation of a twinstep plant.
