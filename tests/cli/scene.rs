//! `flotilla scene`, read back by the Python `mcap` package.

use std::process::Command;

use serde_json::Value;

use crate::support::{Scratch, finish, repo, skip};

#[test]
fn a_scene_is_in_foxgloves_schemas_and_has_the_poses_of_export() {
    let scratch = Scratch::new();
    scratch.flotilla("scene nowhere").fails(2, "cannot read");
    scratch
        .flotilla("sim convoy --set duration=20 --set sea.origin=[0,200] --out run")
        .succeeds();
    scratch.flotilla("scene run").succeeds();
    let Some(python) = std::env::var_os("FLOTILLA_PYTHON") else {
        return skip("the scene's test", "FLOTILLA_PYTHON is not set");
    };
    let mut decode = Command::new(python);
    decode
        .arg(repo("tests/decode_scene.py"))
        .arg(scratch.path("run/scene.mcap"));
    let scene: Value = serde_json::from_str(&finish(&mut decode).succeeds()).unwrap();

    let poses: Vec<[f64; 5]> = serde_json::from_value(scene["poses"].clone()).unwrap();
    let rows = scratch.export("run");
    assert_eq!(poses.len(), rows.len());
    for (pose, row) in poses.iter().zip(&rows) {
        for (found, column) in pose.iter().zip(["t", "agent", "x", "y", "psi"]) {
            assert!((found - row[column]).abs() < 1e-9, "{pose:?} {row:?}");
        }
    }
    // On the equator, a degree is 110,574 m to the north and 111,319 m to the east.
    let (last, fix) = (rows.last().unwrap(), &scene["fixes"]["vessel_6"]);
    assert!((fix[0].as_f64().unwrap() * 110_574.0 - last["y"]).abs() < 1e-3);
    assert!(((fix[1].as_f64().unwrap() + 160.0) * 111_319.0 - last["x"]).abs() < 1e-3);

    for (topic, least) in [
        ("/hulls", 12),
        ("/route", 1),
        ("/slots", 6),
        ("/trails", 6),
        ("/thrust", 12),
        ("/links", 1),
        ("/current/true", 800),
        ("/current/charted", 20),
    ] {
        assert!(
            scene["shapes"][topic].as_u64() >= Some(least),
            "{topic}: {}",
            scene["shapes"]
        );
    }
}
