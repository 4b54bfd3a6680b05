//! Each way to install, tried outside the checkout, and followed by the main job.

use crate::common::{Record, column, root};
use crate::examples::{assert_shows, papers};
use crate::prefix::{Desk, available, built};
use std::path::Path;

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[track_caller]
fn assert_evaluates(desk: &Desk, command: &str) {
    let target = column("2L-sun-full", "P2");
    let (at, eps_max) = (&target.at, target.eps_max);
    let json =
        desk.run(&format!("{command} eval 2L-sun-full --json --at {at} --eps-max {eps_max}"));
    target.assert_in(&Record::parse(&json));
}

#[test]
fn make_install_stages_under_destdir_and_names_no_prefix() {
    let desk = Desk::new();
    // As under sudo, there is no Cargo, and what has been built is installed.
    let script = r#"mkdir -p target/release
        ln -s "$1"/libline.{so,a} "$2" target/release
        make -C "$ROOT" install CARGO=no-cargo CARGO_TARGET_DIR="$PWD"/target \
            DESTDIR="$PWD/a stage" PREFIX=/opt/unheard-of"#;
    desk.try_run(script, &[&built(), Path::new(env!("CARGO_BIN_EXE_line"))]).expect(0);
    desk.run("mv 'a stage'/opt/unheard-of here; test -z \"$(grep -rl unheard-of here)\"");
    assert_evaluates(&desk, "here/bin/line");
    assert_eq!(desk.run("here/bin/line-config --version"), format!("{VERSION}\n"));
    let through_a_link = desk.run("ln -s here/bin/line-config link; ./link --prefix");
    assert_eq!(Path::new(through_a_link.trim()), desk.path("here").canonicalize().unwrap());
    desk.try_run("line-config --lib", &[""; 0]).expect(2).says("unknown option --lib");
}

#[test]
fn a_plain_makefile_builds_with_line_config() {
    let desk = Desk::new();
    desk.run(r#"cp -r "$ROOT"/examples .; make -f examples/Makefile"#);
    assert_shows(&desk.run("./box_c"), papers("1L-box", "P1"), 1e-14);
    assert_shows(&desk.run("./sunrise_fortran"), papers("2L-sun-full", "P2"), 2e-6);
    desk.run("./own_system_cpp; ./box_fortran77");
}

#[test]
fn the_static_library_can_be_part_of_a_plugin() {
    let output = Desk::new().run(
        r#"cc -shared -fPIC -Dmain=plugin "$ROOT"/examples/c/box.c -Wl,-z,defs,-z,text \
               $(line-config --cflags --static-libs) -o libplugin.so
           echo 'int plugin(void); int main(void) { return plugin(); }' > host.c
           cc host.c ./libplugin.so; ./a.out"#,
    );
    assert_shows(&output, papers("1L-box", "P1"), 1e-14);
}

#[test]
fn pkg_config_gives_the_flags_for_both_libraries() {
    if !available("pkg-config --version") {
        return;
    }
    let output = Desk::new().run(&format!(
        r#"export PKG_CONFIG_PATH="$PREFIX"/lib/pkgconfig
           pkg-config --exact-version={VERSION} line
           test -f "$(pkg-config --variable=fortran_source line)"
           cc "$ROOT"/examples/c/box.c $(pkg-config --cflags --libs line) -o shared
           cc -static "$ROOT"/examples/c/box.c $(pkg-config --static --cflags --libs line) -o static
           LD_LIBRARY_PATH="$PREFIX"/lib ./shared > output
           ./static | diff output -
           cat output"#
    ));
    assert_shows(&output, papers("1L-box", "P1"), 1e-14);
}

#[test]
fn cmake_serves_a_project_in_one_language_and_checks_the_version() {
    let desk = Desk::new();
    let build = |language: &str, find: &str, source: &str, target: &str| {
        let project = format!(
            "cmake_minimum_required(VERSION 3.16)\nproject(host {language})\n{find}\n\
             add_executable(host {})\ntarget_link_libraries(host {target})\n",
            root(source).display()
        );
        std::fs::write(desk.path("CMakeLists.txt"), project).unwrap();
        let script = r#"rm -rf build; cmake -B build -DCMAKE_PREFIX_PATH="$PREFIX"
            cmake --build build; build/host; objdump -p build/host"#;
        desk.try_run(script, &[""; 0])
    };
    let twice = "find_package(line REQUIRED)\nfind_package(line 0.1 REQUIRED)";
    let c = build("C", twice, "examples/c/box.c", "line::line").expect(0).stdout;
    assert!(c.contains("libline.so.0") && !c.contains("gfortran"), "{c}");
    assert_shows(&c, papers("1L-box", "P1"), 1e-14);

    let find = format!("set(line_USE_STATIC_LIBS ON)\n{twice}");
    let fortran =
        build("Fortran", &find, "examples/fortran/sunrise.f90", "line::fortran").expect(0);
    assert!(!fortran.stdout.contains("libline.so"));
    assert_shows(&fortran.stdout, papers("2L-sun-full", "P2"), 2e-6);

    let host = "#include <line.hpp>\nstatic_assert(__cplusplus == 201103L, \"the host's standard\");\n\
                int main() { return line::System(\"1L-box\").variables().size() != 2; }\n";
    std::fs::write(desk.path("host.cpp"), host).unwrap();
    let find = format!("set(CMAKE_CXX_STANDARD 11)\n{twice}");
    build("CXX", &find, desk.path("host.cpp").to_str().unwrap(), "line::line").expect(0);

    build("C", "find_package(line 99 REQUIRED)", "examples/c/box.c", "").expect(1).says(VERSION);
}

/// `need.sh` with nothing on the `PATH` but stand-ins: `id` prints `uid`, and `apt-get` creates
/// the programs that it is asked to install.
fn need(uid: u32, arguments: &str) -> crate::common::Run {
    let script = format!(
        r#"mkdir bin; ln -s "$(command -v sh)" "$(command -v cp)" bin
        printf '#!/bin/sh\necho {uid}\n' > bin/id
        printf '#!/bin/sh\nfor name; do cp bin/id "bin/$name"; done\n' > bin/apt-get
        cp bin/id bin/m4; chmod +x bin/id bin/m4 bin/apt-get
        FC= PATH="$PWD"/bin "$ROOT"/scripts/need.sh {arguments}"#
    );
    Desk::new().try_run(&script, &[""; 0])
}

#[test]
fn missing_packages_are_installed_or_named() {
    let command = "apt-get install -y --no-install-recommends cmake gfortran\n";
    assert!(need(0, "m4 cmake gfortran").expect(0).stdout.ends_with(command));
    need(1000, "m4 cmake gfortran").expect(1).says(&format!("sudo {command}"));
    need(1000, "--optional mpi").expect(0).says("openmpi-bin libopenmpi-dev");
    assert_eq!(need(1000, "m4").expect(0).stderr, "");
}

/// Runs a script that builds from source. `./origin` is a repository of the files that Git
/// tracks here, and the builds share the folder `$CARGO_TARGET_DIR`.
fn from_source(script: &str) -> Desk {
    let desk = Desk::new();
    let start = r#"export CARGO_TARGET_DIR=$1
        mkdir origin; git -C "$ROOT" ls-files -z | (cd "$ROOT"; xargs -0 cp --parents -t "$OLDPWD"/origin)
        git -C origin init -q -b main; git -C origin add -A
        git -C origin -c user.name=test -c user.email=test@example.invalid commit -qm test"#;
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("from-source");
    // One at a time: they would overwrite each other's libraries.
    let turn = std::fs::File::create(target.with_extension("lock")).unwrap();
    turn.lock().unwrap();
    desk.try_run(&format!("{start}\n{script}"), &[target]).expect(0);
    desk
}

#[test]
#[ignore = "long: make test-full"]
fn cargo_installs_a_packaged_crate() {
    let desk = from_source(&format!(
        r#"(cd origin; cargo package --locked --no-verify)
           tar xzf "$CARGO_TARGET_DIR"/package/line-{VERSION}.crate
           cargo install --locked --debug --root here --path line-{VERSION}
           rm -r line-{VERSION}"#
    ));
    assert_evaluates(&desk, "here/bin/line");
}

#[test]
#[ignore = "long: make test-full"]
fn cargo_installs_from_a_git_url() {
    let desk = from_source(
        r#"cargo install --locked --debug --root here --git "file://$PWD/origin" line"#,
    );
    assert_evaluates(&desk, "here/bin/line");
}

#[test]
#[ignore = "long: make test-full"]
fn cmake_fetches_and_builds_it() {
    let desk = from_source(
        r#"mkdir host; cp origin/examples/{c/box.c,cpp/own_system.cpp,fortran/sunrise.f90} host
        cat > host/CMakeLists.txt <<END
        cmake_minimum_required(VERSION 3.16)
        project(host C CXX Fortran)
        include(FetchContent)
        FetchContent_Declare(line GIT_REPOSITORY file://$PWD/origin GIT_TAG main)
        FetchContent_MakeAvailable(line)
        add_executable(box box.c)
        target_link_libraries(box line::static)
        add_executable(own_system own_system.cpp)
        target_link_libraries(own_system line::line)
        add_executable(sunrise sunrise.f90)
        target_link_libraries(sunrise line::fortran)
END
        cmake -S host -B build -DLINE_CARGO_PROFILE=dev -DLINE_CARGO_TARGET_DIR="$CARGO_TARGET_DIR"
        cmake --build build --target sunrise --parallel 2
        cmake --build build
        cmake --install build --prefix here"#,
    );
    assert_shows(&desk.run("build/own_system; build/box"), papers("1L-box", "P1"), 1e-14);
    assert_shows(&desk.run("build/sunrise"), papers("2L-sun-full", "P2"), 2e-6);
    assert_evaluates(&desk, "here/bin/line");
}
