//! The surface that stays for good: the header and the exported symbols.

use crate::common::root;
use crate::prefix::{Desk, WARNINGS};
use std::fs;

fn read(path: &str) -> String {
    fs::read_to_string(root(path)).unwrap()
}

#[test]
fn the_header_is_what_cbindgen_writes() {
    let config = cbindgen::Config::from_file(root("src/capi/cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let builder = builder.with_src(root("src/error.rs")).with_src(root("src/capi/mod.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    if std::env::var_os("LINE_WRITE_HEADER").is_some() {
        fs::write(root("include/line.h"), &header).unwrap();
    }
    assert!(read("include/line.h").as_bytes() == header, "it has drifted: run `make header`");
}

#[test]
fn both_libraries_export_the_recorded_symbols_alone() {
    let (desk, recorded) = (Desk::new(), read("tests/hosts/symbols.txt"));
    let names = "--defined-only --extern-only | awk 'NF == 3 { print $3 }' | LC_ALL=C sort";
    assert_eq!(desk.run(&format!(r#"nm -D "$PREFIX"/lib/libline.so {names}"#)), recorded);
    assert_eq!(desk.run(&format!(r#"nm "$PREFIX"/lib/libline.a {names}"#)), recorded);

    let dynamic = desk.run(r#"objdump -p "$PREFIX"/lib/libline.so | grep -E 'SONAME|NEEDED'"#);
    assert!(dynamic.lines().any(|line| line.contains("SONAME") && line.ends_with(" libline.so.0")));
    for library in ["gmp", "mpfr", "gfortran", "stdc++"] {
        assert!(!dynamic.contains(library), "{dynamic}");
    }
}

#[test]
fn every_symbol_is_described_and_called_by_a_test() {
    let programs = |ending: &str| -> String {
        let files = fs::read_dir(root("tests/hosts/programs")).unwrap().map(|f| f.unwrap().path());
        let files = files.filter(|file| file.extension().unwrap() == ending);
        files.map(|file| fs::read_to_string(file).unwrap()).collect()
    };
    let c = [read("include/line.h"), programs("c") + &programs("cpp")];
    let fortran77 = [read("docs/fortran.md"), programs("f")];
    for symbol in read("tests/hosts/symbols.txt").lines() {
        let (call, texts) = match symbol.strip_suffix('_') {
            Some(name) => (format!("{}(", name.to_uppercase()), &fortran77),
            None => (format!("{symbol}("), &c),
        };
        assert!(texts[0].contains(&call), "{symbol} is not described");
        assert!(texts[1].contains(&call), "{symbol} is not tested");
    }
}

#[test]
fn each_header_compiles_by_itself() {
    let flags = format!("{WARNINGS} -pedantic -Wshadow -Wconversion -fsyntax-only");
    Desk::new().run(&format!(
        r#"cc -std=c99 -Wstrict-prototypes {flags} -x c "$PREFIX"/include/line.h
           c++ -std=c++17 {flags} -x c++ "$PREFIX"/include/line/{{system,values}}.hpp
           c++ -std=c++20 {flags} -x c++ "$PREFIX"/include/line.hpp"#
    ));
}
