//! The original LINE's `points/` folders: values of the integrals at each ε of its list.

use super::{EpsList, eps_list};
use crate::accuracy::Laurent;
use crate::algebra::Place;
use crate::boundary::given::{self, Given};
use crate::boundary::samples::Sample;
use crate::boundary::{Boundary, Expansion, Source};
use crate::error::{Result, bail};
use crate::format::keys::{Item, Keys};
use crate::format::{coordinates, decimal, saved, text, values};
use crate::number::{Gaussian, Wide};
use crate::system::Model;
use rug::ops::Pow;
use rug::{Complex, Rational};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// What `info.txt` says. The values are read only when they are needed.
#[derive(Clone, Debug)]
pub(crate) struct StoredPoint {
    pub at: Vec<Gaussian>,
    /// The folder `sol`.
    pub values: PathBuf,
    order: u32,
    precision: u32,
}

impl StoredPoint {
    /// The points below `points`, in the order of their names. The original makes a folder for
    /// every run, but stores values only on request.
    pub fn all(points: &Path, variables: &[String]) -> Result<Vec<StoredPoint>> {
        if !points.is_dir() {
            return Ok(Vec::new());
        }
        let filled = |folder: &PathBuf| {
            folder.join("info.txt").is_file() && folder.join("sol/sol0.txt").is_file()
        };
        let folders = text::list_folder(points)?.into_iter().filter(filled);
        folders.map(|folder| StoredPoint::read(&folder, variables)).collect()
    }

    pub fn read(folder: &Path, variables: &[String]) -> Result<StoredPoint> {
        text::parse_file(&folder.join("info.txt"), |text| {
            let keys = Keys::parse(text)?;
            let at = coordinates::point(keys.require("point")?, variables)?;
            Ok(StoredPoint {
                at: at.into_iter().map(|coordinate| coordinate.0).collect(),
                values: folder.join("sol"),
                order: keys.require("ord")?.integer()?,
                precision: keys.require("prec")?.integer()?,
            })
        })
    }

    /// The loops that the number of files implies, since `info.txt` does not have them.
    pub fn loops(&self) -> Result<u32> {
        let count =
            (0u32..).take_while(|k| self.values.join(format!("sol{k}.txt")).is_file()).count();
        match (count as u64).checked_sub((5 * u64::from(self.order)).div_ceil(2)) {
            Some(twice) if twice % 2 == 0 => Ok(twice as u32 / 2),
            _ => bail!(
                Input,
                "{}: {count} files sol<k>.txt cannot belong to order {}; is one missing?",
                self.values.display(),
                self.order
            ),
        }
    }

    /// Whether it comes from a run without ε, which has one value for each integral.
    fn is_single(&self) -> bool {
        self.order == 0 && !self.values.join("sol1.txt").is_file()
    }

    pub fn into_boundary(self) -> Boundary {
        Boundary::new(self.at.clone(), Stored { point: self, values: OnceLock::new() })
    }

    /// The values, as far as they support a series.
    fn values(&self, model: &Model) -> Result<Boundary> {
        let (body, folder) = (model.body()?, self.values.display());
        let listed = model.listed.iter().zip(&body.integrals).filter(|(a, b)| a.is_same(b)).count();
        if !model.listed.is_empty() && (listed != body.size() || listed != model.listed.len()) {
            bail!(
                Boundary,
                "{folder} holds the integrals of MIs.txt, which are not a basis of masters"
            );
        }
        let first = read_values(&self.values.join("sol0.txt"), body.size())?;
        if self.is_single() {
            if let Some(own) = self.own_values(model, &Rational::from(1), &first)? {
                return Ok(own.into());
            }
            let list = eps_list(model.loops.unwrap_or(1) as u32, 0, self.precision);
            let digits = list.map_or(self.precision, |list| list.digits / 2);
            let series = first.into_iter().map(|sample| given::series(0, [sample])).collect();
            return Ok(Given::series(self.at.clone(), series).limited(Some(digits)).into());
        }
        let loops = model.loops.map_or_else(|| self.loops(), |loops| Ok(loops as u32))?;
        let list =
            eps_list(loops, self.order, self.precision).map_err(|cause| cause.within(&folder))?;
        if self.values.join(format!("sol{}.txt", list.values.len())).is_file() {
            bail!(Input, "{folder}: it has more values of ε than {loops} loops take");
        }
        match self.own_values(model, &list.values[0], &first)? {
            Some(own) => Ok(own.into()),
            None => {
                fit(self.at.clone(), &list, &read_samples(&self.values, "sol", &list, body.size())?)
            }
        }
    }

    /// The series from which we wrote these files, unless the original has overwritten them since.
    fn own_values(
        &self,
        model: &Model,
        eps: &Rational,
        values: &[Sample],
    ) -> Result<Option<Expansion>> {
        let path = self.values.join("boundary.json");
        if !path.is_file() {
            return Ok(None);
        }
        let own = saved::read(&path, &model.variables)?.source.expand(model, 1, 0)?;
        let tolerance = decimal::exp10(-f64::from(self.precision));
        let agrees = |(series, (value, error)): (&Laurent, &Sample)| {
            let difference = value_at(series, eps, value.prec().0 + 64) - value;
            Wide::of_complex(&difference) <= Wide::of_complex(value) * tolerance + *error
        };
        Ok((own.at == self.at && own.series.iter().zip(values).all(agrees)).then_some(own))
    }
}

/// The series, summed at one ε.
pub(crate) fn value_at(series: &Laurent, eps: &Rational, bits: u32) -> Complex {
    let sum = series.coefficients.iter().rev().fold(Complex::new(bits), |sum, c| sum * eps + c);
    sum * eps.clone().pow(series.min)
}

struct Stored {
    point: StoredPoint,
    values: OnceLock<Boundary>,
}

impl Source for Stored {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        let values = match self.values.get() {
            Some(values) => values,
            None => self.point.values(model).map(|values| self.values.get_or_init(|| values))?,
        };
        values.source.expand(model, digits, eps_max)
    }
}

/// The files `<stem>0.txt`, `<stem>1.txt`, … of a folder, as each master's values at each ε.
pub(crate) fn read_samples(
    folder: &Path,
    stem: &str,
    list: &EpsList,
    masters: usize,
) -> Result<Vec<Vec<Sample>>> {
    let mut samples = vec![Vec::new(); masters];
    for k in 0..list.values.len() {
        let values = read_values(&folder.join(format!("{stem}{k}.txt")), masters)?;
        samples.iter_mut().zip(values).for_each(|(all, value)| all.push(value));
    }
    Ok(samples)
}

/// The boundary with these values. The original cuts its series alike at every ε, so that this
/// error is smooth: the fit neither amplifies it nor sees it.
pub(crate) fn fit(at: Vec<Gaussian>, list: &EpsList, samples: &[Vec<Sample>]) -> Result<Boundary> {
    let eps: Vec<Gaussian> = list.values.iter().map(Gaussian::real).collect();
    Ok(Given::samples(at, &eps, list.min, samples)?.limited(Some(list.digits / 2)).into())
}

/// One `(re im)` a line.
pub(crate) fn read_values(path: &Path, count: usize) -> Result<Vec<Sample>> {
    text::parse_file(path, |text| {
        let text = text::without_comments(text)?;
        let value =
            |(line, content)| values::sample(&Item::new(content, Place { line, column: 1 }));
        let values = text::filled_lines(&text).map(value).collect::<Result<Vec<_>>>()?;
        if values.len() != count {
            bail!(Input, "it holds {} values, but there are {count} masters", values.len());
        }
        Ok(values)
    })
}
