//! Finding out what a path holds, and the methods of [`System`] that read text.

use super::description::Description;
use super::points::Table;
use super::{
    amflow, amplitude, coordinates, kira, mathematica, original, shipped, system_file, text,
    topology,
};
use crate::context::Context;
use crate::environment::by_default;
use crate::error::{Result, bail};
use crate::solver::System;
use crate::system::Point;
use std::io::BufRead;
use std::path::Path;

impl System {
    /// Loads a system, with the calling thread and no cache for any work that it needs.
    ///
    /// `path` is a folder of the original LINE, a `system.toml` or its folder, a file of
    /// Mathematica matrices, a folder for DiffExp, a `topology.txt`, a folder with Kira's two files
    /// (`FOLDER:F1` picks a family), an input script of AMFlow, an `amplitude.toml` or its folder, or the name of a family that ships with the library.
    pub fn load(path: impl AsRef<Path>) -> Result<System> {
        System::load_with(path, &Context::default())
    }

    /// [`System::load`], where reductions and flows use this context.
    pub fn load_with(path: impl AsRef<Path>, context: &Context) -> Result<System> {
        by_default(|| {
            let path = path.as_ref();
            if let Some(file) = amplitude::file_at(path) {
                return amplitude::read(&file, context);
            }
            let description = match std::fs::metadata(path) {
                Ok(metadata) if metadata.is_dir() => read_folder(path)?,
                Ok(_) => read_file(path)?,
                Err(cause) => match path.to_str().and_then(|text| text.rsplit_once(':')) {
                    Some((folder, name)) if kira::is_in(folder.as_ref()) => {
                        Description::of_family(&kira::read(folder.as_ref(), Some(name))?, folder)?
                    }
                    _ => return built_in(path, context, cause),
                },
            };
            description.build(context)
        })
    }

    /// A point as it is typed: `s=60,m12=8/3-2*I`. Decimals and fractions are exact. A variable may be left
    /// out if the system has a number for it, as a script of AMFlow does, or if a bare topology never uses it.
    pub fn parse_point(&self, text: &str) -> Result<Point> {
        let mut defaults = self.model().defaults.clone();
        defaults.resize(self.variables().len(), None);
        self.model().unused().into_iter().for_each(|v| _ = defaults[v].get_or_insert_default());
        let point = coordinates::parse_point_with(text, self.variables(), &defaults).map(Point);
        point.map_err(|cause| cause.within(format_args!("'{}'", crate::spelling::excerpt(text))))
    }

    /// The points of a CSV stream whose header names the variables. They are read one at a time.
    /// A bad row is an error that names its line, and the rows after it still come.
    pub fn read_points<R: BufRead>(
        &self,
        reader: R,
    ) -> Result<impl Iterator<Item = Result<Point>> + use<R>> {
        Ok(Table::new(reader, self.variables(), &self.model().unused())?
            .map(|point| point.map(Point)))
    }
}

/// A built-in family, or why there is neither that nor a file.
fn built_in(path: &Path, context: &Context, cause: std::io::Error) -> Result<System> {
    let name = path.to_str().unwrap_or_default();
    shipped::load(name, context).unwrap_or_else(|| {
        let cause = text::io_error("read", path, cause);
        match crate::spelling::closest(name, &shipped::names()) {
            Some(near) => bail!(Io, "{cause}; did you mean the built-in family {near}?"),
            None => Err(cause),
        }
    })
}

fn read_folder(folder: &Path) -> Result<Description> {
    let described = folder.join("system.toml");
    if described.exists() {
        return system_file::read(&described);
    }
    if let Some(common) = original::common_in(folder) {
        return original::read(&common, None);
    }
    if kira::is_in(folder) {
        return Description::of_family(&kira::read(folder, None)?, folder.display());
    }
    match &mathematica::diffexp_files(folder)?[..] {
        [] => bail!(
            Input,
            "{} is no system: it has no system.toml or amplitude.toml, no common/vars.txt or common/topology.txt, \
             and no files for Kira or DiffExp",
            folder.display()
        ),
        files => mathematica::read_diffexp(folder, files),
    }
}

fn read_file(path: &Path) -> Result<Description> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let folder = path.parent().unwrap_or(Path::new("."));
    match &*extension {
        "toml" => system_file::read(path),
        "yaml" | "yml" => Description::of_family(&kira::read(folder, None)?, path.display()),
        _ => {
            let content = text::read(path)?;
            if amflow::is_script(&content) {
                let origin = path.display().to_string();
                return amflow::parse(&content, &origin).map_err(|cause| cause.within(origin));
            }
            if !topology::is_topology(&content) {
                return mathematica::read_file(path, &content);
            }
            let family = topology::parse(&content).map_err(|cause| cause.within(path.display()))?;
            Description::of_family(&family, path.display())
        }
    }
}
