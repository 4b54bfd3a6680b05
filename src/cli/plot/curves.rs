//! The picture of coefficients along a line: one panel for each integral and power of ε.

use super::segment::Mark;
use super::svg::{Anchor, BLUE, GREY, INK, ORANGE, Page, Panel, dashed, stroke};
use crate::number::C64;
use crate::spelling::excerpt;

const PANEL: [f64; 2] = [350.0, 170.0];
/// From one panel's corner to the next one's.
const PITCH: [f64; 2] = [430.0, 235.0];
const CORNER: [f64; 2] = [75.0, 92.0];
const COLUMNS: usize = 2;

/// One coefficient at each sample, where it has a value.
pub(super) struct Graph {
    pub name: String,
    pub power: i32,
    pub values: Vec<Option<C64>>,
}

pub(super) struct Picture {
    pub title: String,
    /// The name of the horizontal axis, and its values at the ends of the line.
    pub axis: (String, [f64; 2]),
    /// Each sample's share of the line.
    pub shares: Vec<f64>,
    pub curves: Vec<Graph>,
    pub marks: Vec<Mark>,
}

/// `ε⁻²`.
fn eps_power(power: i32) -> String {
    let raised = |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(c.to_digit(10)? as usize);
    std::iter::once('ε')
        .chain(power.to_string().chars().map(|c| raised(c).unwrap_or('⁻')))
        .collect()
}

/// The range to show. It leaves out a narrow peak that would flatten all else.
fn range(values: &[Option<C64>]) -> [f64; 2] {
    let mut parts: Vec<f64> = values.iter().flatten().flat_map(|z| [z.re, z.im]).collect();
    parts.sort_by(f64::total_cmp);
    let Some(last) = parts.len().checked_sub(1) else { return [-1.0, 1.0] };
    let (inner_low, inner_high) = (parts[last / 40], parts[last - last / 40]);
    let room = if inner_high > inner_low { inner_high - inner_low } else { f64::INFINITY };
    let (low, high) = (parts[0].max(inner_low - room), parts[last].min(inner_high + room));
    let margin = (0.06 * (high - low)).max(1e-9 * high.abs());
    // The labels of thresholds stand above the curves.
    if margin.is_normal() { [low - margin, high + 3.0 * margin] } else { [-1.0, 1.0] }
}

impl Picture {
    fn x(&self, share: f64) -> f64 {
        let [from, to] = self.axis.1;
        from + share * (to - from)
    }

    pub fn svg(&self) -> String {
        let mut page = Page::default();
        let columns = if self.curves.len() == 3 { 3 } else { COLUMNS.min(self.curves.len()) };
        let rows = self.curves.len().div_ceil(columns);
        let width = (PITCH[0] * columns as f64 + 20.0).max(560.0);
        page.text([CORNER[0], 26.0], Anchor::Start, 15, INK, &self.title);
        self.legend(&mut page);
        for (k, curve) in self.curves.iter().enumerate() {
            let steps = [k % columns, k / columns];
            let corner = [0, 1].map(|axis| CORNER[axis] + PITCH[axis] * steps[axis] as f64);
            let [from, to] = self.axis.1;
            let ranges = [[from.min(to), from.max(to)], range(&curve.values)];
            self.panel(&mut page, &Panel { corner, size: PANEL, ranges }, curve);
        }
        page.finish([width, CORNER[1] + PITCH[1] * rows as f64 - 20.0], &self.title)
    }

    fn legend(&self, page: &mut Page) {
        let mut entries =
            vec![("real part", stroke(BLUE, 2.0)), ("imaginary part", stroke(ORANGE, 2.0))];
        for (label, is_threshold) in [("threshold", true), ("singular point", false)] {
            if self.marks.iter().any(|mark| mark.threshold.is_some() == is_threshold) {
                entries.push((label, mark_style(is_threshold)));
            }
        }
        let mut x = CORNER[0];
        for (label, style) in entries {
            page.segment([x, 46.0], [x + 22.0, 46.0], &style);
            page.text([x + 28.0, 50.0], Anchor::Start, 12, INK, label);
            x += 48.0 + 6.2 * label.len() as f64;
        }
    }

    fn panel(&self, page: &mut Page, panel: &Panel, curve: &Graph) {
        let ([left, top], [width, height]) = (panel.corner, panel.size);
        page.frame(panel);
        let heading = format!("{} of {}", eps_power(curve.power), excerpt(&curve.name));
        page.text([left, top - 8.0], Anchor::Start, 13, INK, &heading);
        page.text([left + width / 2.0, top + height + 31.0], Anchor::Middle, 12, INK, &self.axis.0);
        page.clipped(panel, |page| {
            let mut labels = 0;
            for mark in &self.marks {
                let x = panel.place([self.x(mark.at), 0.0])[0];
                page.segment([x, top], [x, top + height], &mark_style(mark.threshold.is_some()));
                let Some(text) = &mark.threshold else { continue };
                let is_left = x < left + 0.6 * width;
                let (shift, anchor) =
                    if is_left { (5.0, Anchor::Start) } else { (-5.0, Anchor::End) };
                let y = top + 14.0 + 13.0 * f64::from(labels % 4);
                page.text([x + shift, y], anchor, 11, INK, &format!("{} = 0", excerpt(text)));
                labels += 1;
            }
            for (colour, imaginary) in [(ORANGE, true), (BLUE, false)] {
                let place = |(share, value): (&f64, &Option<C64>)| {
                    value
                        .map(|z| panel.place([self.x(*share), if imaginary { z.im } else { z.re }]))
                };
                page.line(self.shares.iter().zip(&curve.values).map(place), &stroke(colour, 2.0));
            }
        });
    }
}

fn mark_style(is_threshold: bool) -> String {
    if is_threshold { dashed(INK, 1.0, "5 3") } else { dashed(GREY, 1.0, "1.5 2.5") }
}
