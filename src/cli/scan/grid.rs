//! Grids of points, from axes such as `s=-10:10:201`.

use crate::algebra::Place;
use crate::error::{Result, bail, error};
use crate::format::coordinates::{parse_number, variable_index};
use crate::format::decimal;
use crate::format::keys::Item;
use crate::number::Gaussian;
use crate::{Point, spelling};
use rug::ops::Pow;
use rug::{Float, Rational};

/// The most points of a grid.
const MOST: u64 = 1_000_000_000_000;
/// The digits to which a logarithmic axis is rounded.
const LOGARITHMIC_DIGITS: usize = 15;

#[derive(Debug)]
struct GridAxis {
    variable: usize,
    ends: [Gaussian; 2],
    count: u64,
    logarithmic: bool,
}

/// The axes in the order in which they were given. The last varies fastest.
#[derive(Debug)]
pub(super) struct Grid(Vec<GridAxis>);

impl GridAxis {
    /// `name=value`, `name=first:last:count`, or that with `:log`.
    fn parse(text: &str, variables: &[String]) -> Result<GridAxis> {
        let malformed = || error!(Argument, "expected NAME=VALUE or NAME=FIRST:LAST:COUNT[:log]");
        let (name, range) = text.split_once('=').ok_or_else(malformed)?;
        let parts: Vec<_> = range.split(':').map(str::trim).collect();
        let (ends, count, logarithmic) = match parts[..] {
            [value] => ([value; 2], "1", false),
            [first, last, count] => ([first, last], count, false),
            [first, last, count, "log"] => ([first, last], count, true),
            _ => return Err(malformed()),
        };
        let ends = [parse_number(ends[0])?, parse_number(ends[1])?];
        let least = if ends[0] == ends[1] { 1 } else { 2 };
        let Some(count) = count.parse().ok().filter(|&count| count >= least) else {
            bail!(Argument, "the count must be a whole number of at least {least}");
        };
        let product = &ends[0] * &ends[1];
        if logarithmic && !(ends.iter().all(Gaussian::is_real) && product.re > 0) {
            bail!(Argument, "a logarithmic axis needs real ends of one sign");
        }
        Ok(GridAxis { variable: variable_index(name.trim(), variables)?, ends, count, logarithmic })
    }

    fn value(&self, k: u64) -> Gaussian {
        let [first, last] = &self.ends;
        if k == 0 || k + 1 == self.count {
            return if k == 0 { first } else { last }.clone();
        }
        let share = Rational::from((k, self.count - 1));
        if !self.logarithmic {
            return first + &(last - first).scaled(&share);
        }
        let ratio = Float::with_val(128, &last.re) / &first.re;
        let value = ratio.pow(Float::with_val(128, share)) * &first.re;
        parse_number(&decimal::show(&value, LOGARITHMIC_DIGITS)).expect("between two numbers")
    }
}

impl Grid {
    /// Each text has one axis, or several with commas outside brackets between them.
    pub fn parse(texts: &[String], variables: &[String], unused: &[usize]) -> Result<Grid> {
        let mut axes: Vec<GridAxis> = Vec::new();
        let split = |text: &String| Item::new(text, Place::START).split(|c| c == ',');
        for Item { text, .. } in texts.iter().flat_map(split) {
            let place =
                |cause: crate::Error| cause.within(format!("--grid {}", spelling::excerpt(&text)));
            axes.push(GridAxis::parse(&text, variables).map_err(place)?);
        }
        for (v, name) in variables.iter().enumerate() {
            match axes.iter().filter(|axis| axis.variable == v).count() {
                0 if unused.contains(&v) => axes.push(GridAxis {
                    variable: v,
                    ends: Default::default(),
                    count: 1,
                    logarithmic: false,
                }),
                0 => bail!(Argument, "--grid has no value for {name}"),
                1 => {}
                _ => bail!(Argument, "--grid has {name} twice"),
            }
        }
        if axes.iter().fold(1, |total, axis| axis.count.saturating_mul(total)) > MOST {
            bail!(Limit, "--grid passes the limit of {MOST} points");
        }
        Ok(Grid(axes))
    }

    pub fn len(&self) -> u64 {
        self.0.iter().map(|axis| axis.count).product()
    }

    pub fn point(&self, mut index: u64) -> Point {
        let mut point = vec![Gaussian::default(); self.0.len()];
        for axis in self.0.iter().rev() {
            point[axis.variable] = axis.value(index % axis.count);
            index /= axis.count;
        }
        Point(point)
    }

    /// Text that tells this grid from every other.
    pub fn describe(&self) -> String {
        let axis = |GridAxis { variable, ends: [first, last], count, logarithmic }: &GridAxis| {
            format!("{variable}={first}:{last}:{count}:{logarithmic},")
        };
        self.0.iter().map(axis).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(text: &str) -> Result<Vec<String>> {
        let grid = Grid::parse(&[text.into()], &["s".into(), "t".into()], &[])?;
        Ok((0..grid.len()).map(|index| grid.point(index).to_strings().join(" ")).collect())
    }

    #[test]
    fn the_last_axis_varies_fastest() {
        assert_eq!(grid("t=0:1:2,s=1:2:4").unwrap()[..5], ["1 0", "4/3 0", "5/3 0", "2 0", "1 1"]);
        assert_eq!(grid("s=-1:-100:3:log,t=I").unwrap(), ["-1 1*I", "-10 1*I", "-100 1*I"]);
    }

    #[test]
    fn a_comma_in_brackets_separates_no_axes() {
        let variables = ["s[1,2]".into(), "t".into()];
        let grid = Grid::parse(&["s[1, 2]=1:2:3,t=(1, -2)".into()], &variables, &[]).unwrap();
        assert_eq!(grid.point(1).to_strings(), ["3/2", "1-2*I"]);
    }

    #[test]
    fn bad_axes_are_named() {
        for (text, cause) in [
            ("s=1", "no value for t"),
            ("s=1,t=1,s=2", "s twice"),
            ("s=1:2:1,t=1", "at least 2"),
            ("s=-1:1:5:log,t=1", "one sign"),
            ("s=1:2,t=1", "expected NAME"),
            ("s=0:1:99999999999,t=0:1:99999999999", "limit"),
        ] {
            assert!(grid(text).unwrap_err().message().contains(cause), "{text}");
        }
    }
}
