//! Large amplitudes: the time and the memory to read them, and to evaluate them once.

use crate::common::text;
use crate::measure::{self, duration, process, table};
use std::io::Write;
use std::path::Path;

const BOX: &str = "loop-momenta: [k]\nexternal-momenta: [p1, p2, p3]\nkinematic-invariants: [s, t, m2]\n\
                   propagators: [[k, m2], [k+p1, m2], [k+p1+p2, m2], [k+p1+p2+p3, m2]]\n\
                   squared-momenta: [[p1, 0], [p2, 0], [p3, 0], [p1+p2+p3, 0], [p1+p2, s], [p2+p3, t]]\n";

const AMPLITUDE: &str = "variables = ['s', 't', 'm2']\n[families]\nA = 'box.txt'\n\
                         B = { system = 'box.txt', at = 't=-s-t' }\n[sums]\nF = 'terms.m'\n";

/// Each term has 5 kB: a polynomial in d and the invariants, over a few common factors.
fn write_terms(path: &Path, count: usize) {
    let (mut rng, mut file) = (
        fastrand::Rng::with_seed(1),
        std::io::BufWriter::new(std::fs::File::create(path).unwrap()),
    );
    for _ in 0..count {
        let mut monomial = || {
            let [d, s, t] = [6, 8, 8].map(|most| rng.u32(1..most));
            format!("{:+}*d^{d}*s^{s}*t^{t}*m2^{}", rng.i32(-999_999..999_999), 15 - s - t)
        };
        let numerator: String = (0..200).map(|_| monomial()).collect();
        let ([a, b, c], family) =
            ([3, 4, 9].map(|most| rng.u32(1..most)), rng.choice(['A', 'B']).unwrap());
        let indices = [(); 4].map(|()| rng.u32(0..3).to_string()).join(",");
        writeln!(
            file,
            "+({numerator})/((d-4)^{a}*(s+t)^{b}*(s-{c}*m2)*(2*d-7))*{family}[{indices}]"
        )
        .unwrap();
    }
}

pub fn large() {
    table(&["Terms", "MB", "`line check`", "MiB", "`line eval` at one point, 8 digits", "MiB"]);
    for count in [1000, 10_000] {
        let folder = tempfile::tempdir().unwrap();
        let (path, terms) = (folder.path(), folder.path().join("terms.m"));
        std::fs::write(path.join("box.txt"), BOX)
            .and(std::fs::write(path.join("amplitude.toml"), AMPLITUDE))
            .unwrap();
        write_terms(&terms, count);
        let costs =
            [&["check"][..], &["eval", "--at", "s=10,t=-3,m2=1", "--digits", "8"]].map(|flags| {
                let cost = process(measure::line(path, flags).arg(text(path)));
                format!("{} | {:.0}", duration(cost.seconds), cost.mebibytes)
            });
        println!(
            "| {count} | {:.1} | {} |",
            terms.metadata().unwrap().len() as f64 / 1e6,
            costs.join(" | ")
        );
    }
}
