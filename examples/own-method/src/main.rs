//! The whole `flotilla` command, with one more fusion method: `fusion.method = "nearest"`.

use flotilla::{Estimate, Evidence, Fusion, Prediction, Vector3};

/// Trusts the one prediction that was made nearest to the vessel's present state.
struct Nearest {
    gain: f64,
}

impl Fusion for Nearest {
    fn fuse(&mut self, evidence: &Evidence, _weights: &mut [f64]) -> Estimate {
        let distance = |made: &Prediction| (made.state - *evidence.state).norm();
        let heard = evidence.predictions.iter().flatten();
        let nearest = heard.min_by(|one, other| distance(one).total_cmp(&distance(other)));
        Estimate::new(nearest.map_or(Vector3::zeros(), |made| made.mean * self.gain))
    }
}

fn main() -> std::process::ExitCode {
    flotilla::main(flotilla::built_in().fusion("nearest", |settings| {
        let gain = settings.params.get("gain")?.unwrap_or(1.0);
        Ok(Nearest { gain })
    }))
}
