//! An exact sliding-window Gaussian process.
