//! An installation of what Cargo built for this test run, and the building of programs against it.

use crate::common::{Run, root, skip_outside_ci};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use tempfile::TempDir;

pub const WARNINGS: &str = "-Wall -Wextra -Werror";

/// A folder that `fill` fills once in a run, though its tests may be threads or processes.
pub fn once(name: &str, fill: impl FnOnce(&Path)) -> PathBuf {
    static RUN: LazyLock<String> =
        LazyLock::new(|| std::env::var("NEXTEST_RUN_ID").unwrap_or(fastrand::u64(..).to_string()));
    let base = Path::new(env!("CARGO_TARGET_TMPDIR")).join("hosts");
    let (folder, stamp) = (base.join(name), base.join(format!("{name}.run")));
    fs::create_dir_all(&base).unwrap();
    let lock = File::create(base.join(format!("{name}.lock"))).unwrap();
    lock.lock().unwrap();
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&RUN) {
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir(&folder).unwrap();
        fill(&folder);
        fs::write(stamp, &*RUN).unwrap();
    }
    folder
}

/// Where Cargo leaves the libraries that belong to this test.
pub fn built() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

/// The installation, which is not where it was made.
pub fn prefix() -> PathBuf {
    let folder = once("installed", |folder| {
        let mut install = Command::new(root("scripts/install.sh"));
        Run::of(install.arg(built()).arg(env!("CARGO_BIN_EXE_line")).arg(folder.join("first")))
            .expect(0);
        fs::rename(folder.join("first"), folder.join("moved")).unwrap();
    });
    folder.join("moved")
}

/// Whether this shell command succeeds. If not, the test is to be skipped.
pub fn available(probe: &str) -> bool {
    let found = Run::of(Command::new("sh").args(["-c", probe])).code == 0;
    if !found {
        skip_outside_ci(&format!("`{probe}` fails; `make test` installs what is needed"));
    }
    found
}

/// An empty folder to work in, with the installed programs on the `PATH`.
pub struct Desk {
    folder: TempDir,
    prefix: PathBuf,
}

impl Desk {
    pub fn new() -> Desk {
        Desk { folder: tempfile::tempdir().unwrap(), prefix: prefix() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs a script, in which `$ROOT` is the repository and `$PREFIX` the installation.
    pub fn try_run(&self, script: &str, arguments: &[impl AsRef<OsStr>]) -> Run {
        let path = format!("{}/bin:{}", self.prefix.display(), std::env::var("PATH").unwrap());
        let mut bash = Command::new("bash");
        bash.args(["-e", "-c", script, "bash"]).args(arguments).current_dir(&self.folder);
        bash.env("PATH", path).env("ROOT", root(".")).env("PREFIX", &self.prefix);
        bash.env("LINE_CACHE_DIR", self.path(".cache"));
        // Cargo's own folders are on that path, and would hide a broken installation.
        for name in ["LD_LIBRARY_PATH", "MAKEFLAGS", "MAKELEVEL", "MFLAGS"] {
            bash.env_remove(name);
        }
        Run::of(&mut bash)
    }

    /// The output of a script that must succeed.
    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        self.try_run(script, &[""; 0]).expect(0).stdout
    }

    /// Builds one of `programs/` as `./program`. `flags` come before the library's own.
    #[track_caller]
    pub fn build(&self, file: &str, flags: &str, libraries: &str) {
        let compiler = match file.rsplit('.').next() {
            Some("c") => "cc -std=c99 -pedantic $(line-config --cflags)",
            Some("cpp") => "c++ -std=c++17 -pedantic $(line-config --cflags)",
            Some("f90") => "gfortran -std=f2018 -pedantic $(line-config --fortran-source)",
            _ => "gfortran",
        };
        let source = format!("\"$ROOT\"/tests/hosts/programs/{file}");
        self.run(&format!(
            "{compiler} {WARNINGS} -g {source} {flags} $(line-config {libraries}) -lm -o program"
        ));
    }
}

/// The numbers in a text.
pub fn numbers(text: &str) -> Vec<f64> {
    text.split([' ', '\n', ',', '(', ')']).filter_map(|word| word.parse().ok()).collect()
}
