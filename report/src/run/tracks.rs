//! The vessels' tracks over the sea.

use flotilla_model::{Heading, PlantTime, Sea, State, Vector3};

use super::survey::Survey;
use crate::figure::{Axis, BREAK, DARK, Figure, GREY, Ink, Panel, Point, plain};

const HEIGHT: f64 = 600.0;
const ARROW_ROWS: u32 = 15;
const HULL: [Point; 5] = [
    [0.6, 0.0],
    [0.15, 0.22],
    [-0.45, 0.2],
    [-0.45, -0.2],
    [0.15, -0.22],
];
const ARROW: [Point; 6] = [
    [-0.5, 0.0],
    [0.5, 0.0],
    BREAK,
    [0.25, 0.13],
    [0.5, 0.0],
    [0.25, -0.13],
];

/// The part of the sea in view.
struct Chart {
    corner: Point,
    size: Point,
}

pub(super) fn figure(survey: &Survey, sea: Option<&Sea>) -> Figure {
    let chart = Chart::around(survey);
    let axis = |label, along: usize| {
        Axis::linear(label).between(chart.corner[along], chart.corner[along] + chart.size[along])
    };
    let mut panel = Panel::new("Tracks", axis("x (m)", 0), axis("y (m)", 1));
    let mut legend: Vec<_> = super::plots::agent_legend(survey, "other agents").collect();
    if let Some(sea) = sea {
        legend.extend(chart.arrows(&mut panel, ("wind", "#dcc9a3"), 0.75, |x, y| {
            sea.flow(x, y, PlantTime::ZERO).wind
        }));
        legend.extend(
            chart.arrows(&mut panel, ("current", "#9dbfd9"), 0.25, |x, y| {
                sea.flow(x, y, PlantTime::ZERO).current
            }),
        );
    }
    if let Some(route) = &survey.scenario.route {
        let ink = Ink::line(DARK).width(1.0).dashed("5 5");
        panel.draw(ink, route.outline());
        legend.push(("route".to_owned(), ink));
    }

    let is_featured = |index| {
        survey
            .featured
            .iter()
            .any(|featured| featured.id.index() == index)
    };
    let crowding = (60.0 / survey.tracks.len() as f64).clamp(0.4, 1.0);
    let others = (0..survey.tracks.len()).filter(|&index| !is_featured(index));
    let others = others.map(|index| {
        (
            index,
            Ink::line(GREY).width(crowding).faded(0.7),
            0.02 * crowding,
        )
    });
    let featured = survey.featured.iter().map(|featured| {
        (
            featured.id.index(),
            Ink::line(featured.colour).width(1.8),
            0.05,
        )
    });
    let vessels: Vec<_> = others
        .chain(featured)
        .filter_map(|(index, ink, size)| Some((index, survey.last.1.get(index)?, ink, size)))
        .collect();
    for &(index, end, ink, size) in &vessels {
        let Some(track) = survey.tracks.get(index) else {
            continue;
        };
        panel.draw(ink, track.iter().copied().chain([[end.pose.x, end.pose.y]]));
        panel.draw(ink.dots(150.0 * size), track.first().copied());
    }
    for (_, State { pose, .. }, ink, size) in vessels {
        let outline = || {
            placed(
                HULL.into_iter().chain([HULL[0]]),
                *pose,
                size * chart.size[1],
            )
        };
        panel.draw(ink.area(0.9), outline());
        panel.draw(Ink::line("white").width(16.0 * size), outline());
    }
    Figure::new("tracks", 1, HEIGHT, vec![panel]).with_legend(legend)
}

impl Chart {
    /// Holds every track, at one scale in both directions.
    fn around(survey: &Survey) -> Self {
        let ends = survey
            .last
            .1
            .iter()
            .map(|state| [state.pose.x, state.pose.y]);
        let points = survey.tracks.iter().flatten().copied().chain(ends);
        let [(left, right), (bottom, top)] = [0, 1].map(|along| {
            let widen = |(low, high): (f64, f64), point: Point| {
                (low.min(point[along]), high.max(point[along]))
            };
            points
                .clone()
                .fold((f64::INFINITY, f64::NEG_INFINITY), widen)
        });
        let aspect = Figure::aspect(HEIGHT);
        let height = 1.15 * (top - bottom).max((right - left) / aspect).max(0.1);
        let size = [aspect * height, height];
        Self {
            corner: [
                (left + right - size[0]) / 2.0,
                (bottom + top - size[1]) / 2.0,
            ],
            size,
        }
    }

    /// Draws a field, `shift` of the way across each cell of a grid, and gives its entry in the legend.
    fn arrows(
        &self,
        panel: &mut Panel,
        (name, colour): (&str, &'static str),
        shift: f64,
        field: impl Fn(f64, f64) -> Vector3,
    ) -> Option<(String, Ink)> {
        let cell = self.size[1] / f64::from(ARROW_ROWS);
        let columns = (f64::from(ARROW_ROWS) * Figure::aspect(HEIGHT)).ceil() as u32;
        let sample = |index: u32| {
            let [x, y] = [(0, index % columns), (1, index / columns)]
                .map(|(along, steps)| self.corner[along] + (f64::from(steps) + shift) * cell);
            (x, y, field(x, y))
        };
        let samples: Vec<_> = (0..columns * ARROW_ROWS).map(sample).collect();
        let fastest = samples
            .iter()
            .map(|(.., flow)| flow.norm())
            .reduce(f64::max)
            .filter(|&speed| speed > 0.0)?;
        let arrow = |&(x, y, flow): &(f64, f64, Vector3)| {
            let pose = Vector3::new(x, y, flow.y.atan2(flow.x));
            placed(ARROW, pose, 0.7 * cell * flow.norm() / fastest).chain([BREAK])
        };
        let ink = Ink::line(colour).width(1.1);
        panel.draw(ink, samples.iter().flat_map(arrow));
        Some((format!("{name}, up to {} m/s", plain(fastest, 2)), ink))
    }
}

/// A shape of unit length along x, scaled and moved to a pose.
fn placed(
    shape: impl IntoIterator<Item = Point>,
    pose: Vector3,
    length: f64,
) -> impl Iterator<Item = Point> {
    let heading = Heading::new(pose.z);
    shape.into_iter().map(move |[along, across]| {
        let point = pose + heading.to_earth(Vector3::new(along, across, 0.0) * length);
        [point.x, point.y]
    })
}
