//! The readers of the files that the library writes itself. The first byte picks one.
//! Checksums are put right, or nothing behind them would be reached.

#![no_main]

use line::{Anchors, Boundary, Context, Solver, Status, System, SystemBuilder};
use sha2::{Digest, Sha256};
use std::path::Path;
use std::sync::LazyLock;

/// The system of the seeds.
static SYSTEM: LazyLock<System> = LazyLock::new(|| {
    let mut builder = SystemBuilder::new(&["x", "y"]).unwrap();
    builder.matrix("x", "{{eps/x, 0}, {eps/(x+y) - eps/x, eps/(x+y)}}").unwrap();
    builder.matrix("y", "{{0, 0}, {eps/(x+y), eps/(x+y)}}").unwrap();
    builder.build(&Context::default()).unwrap()
});

/// What was accepted must be safe to compute with.
fn evaluate(prepare: impl FnOnce(&mut Solver) -> line::Result<()>) {
    let mut solver = Solver::new(&SYSTEM);
    solver.set_digits(6).unwrap();
    if prepare(&mut solver).is_ok() {
        let result = solver.evaluate(&SYSTEM.parse_point("x=3,y=4").unwrap());
        assert_ne!(result.status(), Status::Internal, "{}", result.message());
    }
}

fn cache_entry(folder: &Path, payload: &[u8]) {
    line::fuzzing::cache_entry(folder);
    let lock = folder.join("equations").read_dir().unwrap().next().unwrap().unwrap().path();
    let name = lock.file_stem().unwrap().to_str().unwrap();
    let byte = |k: usize| u8::from_str_radix(&name[2 * k..][..2], 16).unwrap();
    let address: Vec<u8> = (0..32).map(byte).collect();
    let checksum = Sha256::new().chain_update(address).chain_update(payload).finalize();
    let content = [b"line cache 1\n", &checksum[..], payload].concat();
    std::fs::write(lock.with_extension(""), content).unwrap();
    line::fuzzing::cache_entry(folder);
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&reader, input)) = data.split_first() else { return };
    let folder = tempfile::tempdir().unwrap();
    let file = |content: &[u8]| {
        let path = folder.path().join("file");
        std::fs::write(&path, content).unwrap();
        path
    };
    match reader {
        b'b' => evaluate(|solver| solver.set_boundary(&Boundary::load(&SYSTEM, file(input))?)),
        b'a' => {
            let path = file(&[input, &Sha256::digest(input)].concat());
            evaluate(|solver| solver.set_anchors(&Anchors::load(&SYSTEM, path)?));
        }
        b'j' => line::fuzzing::journal(&file(input)),
        b'c' => cache_entry(folder.path(), input),
        _ => {}
    }
});
