//! The shape of the source: what may import what, and that each type's name has one meaning.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Each may import itself and those before it, of those that are listed.
const LAYERS: [&str; 10] = [
    "accuracy",
    "table",
    "laurent",
    "series",
    "boundary",
    "amplitude",
    "large_mass",
    "stage",
    "route",
    "solver",
];

/// The folders in which no files import each other in a circle.
const ACYCLIC: [&str; 4] = ["accuracy", "stage", "route", "solver"];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The files below a folder but for tests, each with its code up to its own tests.
fn files(folder: &Path) -> Vec<(PathBuf, String)> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| {
        if path.is_dir() {
            return files(&path);
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("\nmod tests {").next().unwrap().lines();
        let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
        vec![(path, code.join("\n"))]
    };
    paths.filter(|path| !path.ends_with("tests.rs")).flat_map(read).collect()
}

/// The word that follows each occurrence of a prefix.
fn after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let word =
        |rest: &'a str| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
    code.split(prefix).skip(1).map(word)
}

#[test]
fn a_layer_imports_only_those_below_it() {
    for (k, layer) in LAYERS.iter().enumerate() {
        for (path, code) in files(&source().join(layer)) {
            for import in after(&code, "crate::") {
                let is_above = LAYERS[k + 1..].contains(&import)
                    || ["format", "cli", "capi"].contains(&import);
                // The root's names would lead to any layer.
                let is_indirect =
                    ["", "Solver", "System", "Anchors", "Evaluation"].contains(&import);
                let is_own_root = ACYCLIC.contains(layer) && (is_indirect || import == *layer);
                assert!(!is_above && !is_own_root, "{} imports crate::{import}", path.display());
            }
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ACYCLIC {
        let all = files(&source().join(folder));
        let name = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
        let mut imports: BTreeMap<_, BTreeSet<_>> =
            all.iter().map(|(path, code)| (name(path), after(code, "super::").collect())).collect();
        for (file, others) in &imports {
            // A name that comes through mod.rs would hide its file.
            let hidden = others.iter().find(|other| !imports.contains_key(**other));
            assert_eq!(hidden, None, "{folder}/{file}.rs does not name the file of an import");
        }
        assert!(imports.values().any(|others| !others.is_empty()), "no import was found");
        // What is left when files that import none of the others are taken away is a circle.
        loop {
            let is_leaf =
                |others: &BTreeSet<&str>| others.iter().all(|other| !imports.contains_key(*other));
            let Some(leaf) = imports.iter().find(|file| is_leaf(file.1)) else { break };
            imports.remove(&leaf.0.clone());
        }
        assert!(imports.is_empty(), "{folder} has a circle among {imports:?}");
    }
}

#[test]
fn each_name_of_a_type_has_one_meaning() {
    let mut homes = BTreeMap::<String, BTreeSet<PathBuf>>::new();
    for (path, code) in files(&source()) {
        let items = code
            .lines()
            .map(|line| line.trim_start_matches("pub(crate)").trim_start_matches("pub(super)"));
        for item in items.map(|line| line.trim_start_matches("pub").trim_start_matches(' ')) {
            let kind =
                ["struct ", "enum ", "trait "].into_iter().find(|kind| item.starts_with(kind));
            for name in kind.into_iter().flat_map(|kind| after(item, kind).take(1)) {
                homes
                    .entry(name.into())
                    .or_default()
                    .insert(path.strip_prefix(source()).unwrap().into());
            }
        }
    }
    assert!(homes.contains_key("Solver"), "no type was found");
    homes.retain(|_, paths| paths.len() > 1);
    assert!(homes.is_empty(), "{homes:#?}");
}
