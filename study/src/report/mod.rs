//! `report.html`, for a run and for a study.

mod page;
mod run;
mod study;

pub use run::report_run;
pub(crate) use study::report_study;

use crate::figure::Point;
use crate::series::Series;

fn means(series: &Series) -> impl Iterator<Item = Point> {
    series.bins().map(|(time, bin)| [time, bin.mean()])
}

/// A count with its noun.
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
