//! An exact sliding-window Gaussian process.

mod error;
mod factor;
mod kernel;
mod sliding;

pub use error::Error;
pub use kernel::{Kernel, KernelFamily};
pub use sliding::{SlidingGp, Step};
