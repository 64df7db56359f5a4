//! A fit as a `[hull]` table, and in words.

use std::fmt::{self, Display, Formatter};

use flotilla_identify::{Certainty, Estimate, Forecast, HullEstimate, Identified};

use super::trial::RestOfHull;

pub(super) struct HullTable<'a> {
    pub(super) found: &'a Identified,
    pub(super) rest: &'a RestOfHull,
}

impl Display for HullTable<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let hull = &self.found.hull;
        if let Some(names) = undetermined(hull) {
            writeln!(out, "# Not determined by the data: {names}.")?;
        }
        let matrix = |diagonal: [Estimate; 3], [above, below]: [Estimate; 2]| {
            let [surge, sway, yaw] = diagonal.map(|entry| entry.value);
            [
                [surge, 0.0, 0.0],
                [0.0, sway, above.value],
                [0.0, below.value, yaw],
            ]
            .map(|row| row.map(rounded))
        };
        writeln!(out, "[hull]")?;
        writeln!(
            out,
            "mass = {:?}",
            matrix(hull.mass, [hull.mass_coupling; 2])
        )?;
        writeln!(
            out,
            "damping = {:?}",
            matrix(hull.damping, hull.damping_coupling)
        )?;
        writeln!(
            out,
            "drag = {:?}",
            hull.drag.map(|entry| rounded(entry.value))
        )?;
        match self.rest.size {
            Some([length, frontal, lateral]) => {
                writeln!(
                    out,
                    "length = {length:?}\nfrontal_area = {frontal:?}\nlateral_area = {lateral:?}"
                )?;
            }
            None => writeln!(
                out,
                "# Add length, frontal_area and lateral_area, which a log does not show."
            )?,
        }
        for thruster in &self.rest.thrusters {
            let (limits, remark, lag) = match self.rest.thrusters_from_log {
                true => (
                    thruster.limits.map(rounded),
                    "  # the most in the log",
                    rounded(self.found.lag.max(0.0)),
                ),
                false => (thruster.limits, "", thruster.lag),
            };
            writeln!(
                out,
                "\n[[hull.thruster]]\nat = {:?}\ndirection = {:?}",
                thruster.at, thruster.direction
            )?;
            writeln!(out, "limits = {limits:?}{remark}\nlag = {lag:?}")?;
        }
        Ok(())
    }
}

pub(super) struct Findings<'a>(pub(super) &'a Identified);

impl Display for Findings<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Identified {
            hull,
            current: [east, north],
            lag,
            noise: [position, heading],
            seconds,
            vessels,
            stretches,
            forecast,
        } = self.0;
        let counted = |count: usize, one: &str, many: &str| {
            format!("{count} {}", if count == 1 { one } else { many })
        };
        writeln!(
            out,
            "\nFitted to {seconds:.0} s of {}, in {}.",
            counted(*vessels, "vessel", "vessels"),
            counted(*stretches, "unbroken stretch", "unbroken stretches")
        )?;
        for (name, unit, Estimate { value, certainty }) in entries(hull) {
            let verdict = match certainty {
                Certainty::Within(share) => format!("± {:.1}%", 100.0 * share),
                Certainty::Negligible => "too small to see".to_owned(),
                Certainty::Undetermined => "NOT DETERMINED".to_owned(),
            };
            writeln!(
                out,
                "  {name:<26} {:>12} {unit:<8} {verdict}",
                rounded(value)
            )?;
        }
        writeln!(
            out,
            "Also fitted: a mean current of {east:.2} m/s east and {north:.2} north, and noise of {position:.3} m and {heading:.3} rad. \
             The thrust lags by {lag:.2} s."
        )?;
        match forecast {
            Some(Forecast {
                horizon,
                count,
                hull,
                steady,
            }) => {
                writeln!(
                    out,
                    "\nHeld out, the third quarter of the data is predicted {horizon:.1} s ahead with these RMS errors ({count} forecasts):"
                )?;
                for (way, miss) in [
                    ("from the thrust, by the hull", hull),
                    ("by keeping speed and turn rate", steady),
                ] {
                    writeln!(
                        out,
                        "  {way:<31} {:.3} m, {:.3} rad",
                        miss.position, miss.heading
                    )?;
                }
            }
            None => writeln!(
                out,
                "\nThe data is too short for a held-out part to be predicted."
            )?,
        }
        if undetermined(hull).is_some() {
            write!(
                out,
                "\nTo determine more, log starts, stops and turns both ways, at several speeds and in calm water."
            )?;
        }
        Ok(())
    }
}

fn entries(hull: &HullEstimate) -> [(&'static str, &'static str, Estimate); 12] {
    let HullEstimate {
        mass,
        mass_coupling,
        damping,
        damping_coupling,
        drag,
    } = *hull;
    [
        ("surge mass", "kg", mass[0]),
        ("surge damping", "kg/s", damping[0]),
        ("surge drag", "kg/m", drag[0]),
        ("sway mass", "kg", mass[1]),
        ("sway damping", "kg/s", damping[1]),
        ("sway drag", "kg/m", drag[1]),
        ("yaw mass", "kg·m²", mass[2]),
        ("yaw damping", "kg·m²/s", damping[2]),
        ("yaw drag", "kg·m²", drag[2]),
        ("mass between sway and yaw", "kg·m", mass_coupling),
        ("damping of sway by yaw", "kg·m/s", damping_coupling[0]),
        ("damping of yaw by sway", "kg·m/s", damping_coupling[1]),
    ]
}

fn undetermined(hull: &HullEstimate) -> Option<String> {
    let open = entries(hull)
        .into_iter()
        .filter(|(.., estimate)| estimate.certainty == Certainty::Undetermined);
    let names: Vec<_> = open.map(|(name, ..)| name).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

/// To four digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}
