use flotilla_gp::{Error, Kernel};
use rand::Rng;

use crate::{FAMILIES, assert_close, cases, uniform};

#[test]
fn covariances_follow_the_textbook() {
    for r in [0.0, 0.01, 0.5, 1.0, 3.0, 9.0f64] {
        let (s3, s5) = (3f64.sqrt() * r, 5f64.sqrt() * r);
        let shapes = [
            (-r * r / 2.0).exp(),
            (1.0 + s3) * (-s3).exp(),
            (1.0 + s5 + s5 * s5 / 3.0) * (-s5).exp(),
        ];
        for (family, shape) in FAMILIES.into_iter().zip(shapes) {
            let kernel = Kernel::new(family, 3.0, &[2.0, 0.5]).unwrap();
            // 0.6 and 0.8 length scales are one length scale in all.
            let found = kernel.covariance(&[1.2 * r, 0.0], &[0.0, 0.4 * r]);
            assert_close(found / 9.0, shape, 1e-13 * shape);
        }
    }
}

#[test]
fn far_covariances_are_negligible_but_never_subnormal() {
    for family in FAMILIES {
        let kernel = Kernel::new(family, 1.0, &[0.1]).unwrap();
        for distance in [5.0, 1e3, 1e300] {
            assert!((1e-36..1e-31).contains(&kernel.covariance(&[0.0], &[distance])));
        }
        assert!(kernel.covariance(&[0.0], &[f64::NAN]).is_nan());
    }
}

#[test]
fn the_lipschitz_constant_is_the_steepest_slope() {
    for family in FAMILIES {
        let kernel = Kernel::new(family, 1.7, &[2.0, 0.3, 1.0]).unwrap();
        let along = |step: u32| kernel.covariance(&[0.0; 3], &[0.0, 1e-4 * f64::from(step), 0.0]);
        let steepest = (0..10_000)
            .map(|step| (along(step) - along(step + 1)) / 1e-4)
            .fold(0.0, f64::max);
        assert_close(steepest / kernel.lipschitz(), 1.0, 1e-6);
    }
}

#[test]
fn the_lipschitz_constant_holds_in_every_direction() {
    cases(20, |family, rng| {
        let scales = uniform(rng, 3, 0.3..2.0);
        let kernel = Kernel::new(family, rng.random_range(0.1..3.0), &scales).unwrap();
        for _ in 0..100 {
            let [a, b, c] = [(); 3].map(|()| uniform(rng, 3, -0.5..0.5));
            let distance = a
                .iter()
                .zip(&b)
                .map(|(a, b)| (a - b).powi(2))
                .sum::<f64>()
                .sqrt();
            let change = kernel.covariance(&a, &c) - kernel.covariance(&b, &c);
            assert!(change.abs() <= kernel.lipschitz() * distance);
        }
    });
}

#[test]
fn bad_scales_are_refused() {
    for bad in [0.0, -1.0, 1e-200, 1e200, f64::INFINITY, f64::NAN] {
        let signal = Kernel::new(FAMILIES[0], bad, &[1.0]);
        assert!(matches!(
            signal,
            Err(Error::Scale {
                name: "signal std",
                ..
            })
        ));
        let length = Kernel::new(FAMILIES[0], 1.0, &[1.0, bad]);
        assert!(matches!(
            length,
            Err(Error::Scale {
                name: "length scale",
                ..
            })
        ));
    }
    assert!(matches!(
        Kernel::new(FAMILIES[0], 1.0, &[]),
        Err(Error::Empty(_))
    ));
}
