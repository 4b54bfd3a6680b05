//! Published integrals from their propagators. Each entry of `integrals.json` names its source.

use crate::common::{Record, Series, read_json, root, text};
use serde_json::Value;
use std::path::Path;

pub struct Entry(Value);

pub fn entries() -> Vec<Entry> {
    let all = read_json(&root("tests/data/integrals.json"));
    all.as_array().unwrap().iter().cloned().map(Entry).collect()
}

impl Entry {
    pub fn word(&self, key: &str) -> &str {
        self.0[key].as_str().unwrap_or_default()
    }

    /// Each integral with its coefficients, or with its value at one ε as the power 0.
    fn references(&self) -> Vec<(&String, Series)> {
        let is_at_eps = !self.word("eps").is_empty();
        let all = self.0[if is_at_eps { "values" } else { "integrals" }].as_object().unwrap();
        let series = |value: &Value| match is_at_eps {
            true => Series::from_json(0, &vec![value.clone()].into()),
            false => Series::from_json(0, value),
        };
        all.iter().map(|(name, value)| (name, series(value))).collect()
    }

    /// The arguments of the command, after its topology is written into the folder. An entry without
    /// a reference is verified.
    pub fn arguments(&self, folder: &Path) -> Vec<String> {
        let (path, references) = (folder.join("topology.txt"), self.references());
        std::fs::write(&path, self.word("topology")).unwrap();
        let highest = references.iter().filter_map(|(_, series)| series.0.keys().last()).max();
        let powers = match (self.word("eps"), highest) {
            ("", None) => "--verify".into(),
            ("", Some(power)) => format!("--eps-max={power}"),
            (eps, _) => format!("--eps={eps}"),
        };
        let first =
            ["eval", text(&path), "--json", "--threads=2", "--at", self.word("at"), &powers];
        let integrals = references.iter().map(|(name, _)| format!("--integral={name}"));
        first.map(String::from).into_iter().chain(integrals).collect()
    }

    /// The digits that agree with the reference or else with the second route. Fails if they are
    /// fewer than 16, or than the reference has.
    #[track_caller]
    pub fn check(&self, record: &Record) -> f64 {
        assert_eq!(record.status, "ok", "{}: {}", self.word("name"), record.message);
        let agreement = |(name, mut expected): (&String, Series)| {
            let Some(&lowest) = expected.0.keys().next() else {
                return record.json["verified"].as_f64().unwrap();
            };
            let found = record.integral(name);
            // Powers below the reference's vanish.
            expected
                .0
                .extend(found.0.range(..lowest).map(|(&power, _)| (power, rug::Complex::new(53))));
            let negative = Series(expected.0.iter().map(|(&k, c)| (k, -c.clone())).collect());
            let has_no_sign = self.word("caution").contains("sign");
            let digits = found.digits_against(&expected).0;
            if has_no_sign { digits.max(found.digits_against(&negative).0) } else { digits }
        };
        let digits = self.references().into_iter().map(agreement).fold(f64::INFINITY, f64::min);
        let stated = self.0["digits"].as_f64().filter(|&digits| digits > 0.0).unwrap_or(15.7);
        assert!(digits >= stated.min(16.0), "{} has {digits:.1} digits", self.word("name"));
        digits
    }
}
