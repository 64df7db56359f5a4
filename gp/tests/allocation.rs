//! A step allocates nothing. This has a test binary to itself, as it replaces the allocator.

use flotilla_gp::{Kernel, KernelFamily, SlidingGp};

#[test]
fn steps_and_predictions_do_not_allocate() {
    let kernel = Kernel::new(KernelFamily::Matern32, 1.0, &[1.0]).unwrap();
    let mut gp = None;
    let building = allocation_counter::measure(|| gp = SlidingGp::new(kernel, 0.01, 30, 5).ok());
    assert!(
        building.count_total > 0,
        "the counter must be able to see an allocation"
    );

    let mut gp = gp.unwrap();
    let running = allocation_counter::measure(|| {
        for x in (0..100).map(f64::from) {
            gp.step(&[x], &[x; 5], &mut [0.0; 5]).unwrap();
            gp.step_from_scratch(&[-x], &[x; 5], &mut [0.0; 5], || {})
                .unwrap();
            gp.step_divided(&[x], &[x; 5], &mut [0.0; 5], || {})
                .unwrap();
            gp.predict(&[x], &mut [0.0; 5]).unwrap();
        }
    });
    assert_eq!(running.count_total, 0);
}
