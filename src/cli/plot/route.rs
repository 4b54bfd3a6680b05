//! The picture of a path in complex planes, with its singular points.

use super::svg::{Anchor, BLUE, INK, ORANGE, Page, Panel, stroke};
use crate::number::C64;
use crate::route::Trace;
use crate::spelling::excerpt;

const PANEL: [f64; 2] = [520.0, 260.0];
const CORNER: [f64; 2] = [60.0, 100.0];
/// From one panel's top to the next one's.
const PITCH: f64 = 350.0;
const WIDTH: f64 = 1080.0;
/// The singular points that are named beside a panel.
const NAMED: usize = 16;

fn short(z: C64) -> String {
    let part = |x: f64| match format!("{x:.3e}").parse::<f64>().unwrap_or(x) {
        x if x == 0.0 || (1e-3..1e6).contains(&x.abs()) => x.to_string(),
        x => format!("{x:e}"),
    };
    match z.im {
        0.0 => part(z.re),
        im => format!("{}{}{}i", part(z.re), if im < 0.0 { "-" } else { "+" }, part(im.abs())),
    }
}

/// The whole path in the plane of its only moving variable, and that variable.
fn in_one_plane(traces: &[Trace]) -> Option<(usize, Trace)> {
    let (first, last) = (traces.first()?, traces.last()?);
    let moves = |v: &usize| traces.iter().any(|trace| trace.ends[0][*v] != trace.ends[1][*v]);
    let [v] = (0..first.ends[0].len()).filter(moves).collect::<Vec<_>>()[..] else { return None };
    let value = |trace: &Trace, tau: C64| trace.ends[0][v] * (1.0 - tau) + trace.ends[1][v] * tau;
    let whole = Trace {
        ends: [first.ends[0].clone(), last.ends[1].clone()],
        steps: traces.iter().flat_map(|t| t.steps.iter().map(|&tau| value(t, tau))).collect(),
        singular: first.singular.iter().map(|(z, name)| (value(first, *z), name.clone())).collect(),
    };
    Some((v, whole))
}

/// If several variables move, each straight line is a plane in which travel runs from 0 to 1.
pub(super) fn svg(title: &str, variables: &[String], traces: &[Trace]) -> String {
    let (whole, mut page) = (in_one_plane(traces), Page::default());
    let (traces, steps) = match &whole {
        Some((v, whole)) => {
            (std::slice::from_ref(whole), format!("in the {} plane", variables[*v]))
        }
        None => (traces, "from 0 to 1 on each line".into()),
    };
    page.text([CORNER[0], 26.0], Anchor::Start, 15, INK, title);
    page.cross([CORNER[0] + 4.0, 46.0], ORANGE);
    page.text([CORNER[0] + 14.0, 50.0], Anchor::Start, 12, INK, "singular points");
    page.dot([CORNER[0] + 130.0, 46.0], 3.0, BLUE);
    page.text([CORNER[0] + 140.0, 50.0], Anchor::Start, 12, INK, &format!("steps, {steps}"));
    for (k, trace) in traces.iter().enumerate() {
        let corner = [CORNER[0], CORNER[1] + PITCH * k as f64];
        for ((word, rise), point) in [("from", 23.0), ("to", 8.0)].iter().zip(&trace.ends) {
            let pair = |(name, &x): (&String, &C64)| format!("{name} = {}", short(x));
            let pairs: Vec<_> = variables.iter().zip(point).map(pair).collect();
            let text = format!("{word} {}", pairs.join(", "));
            page.text([corner[0], corner[1] - rise], Anchor::Start, 12, INK, &text);
        }
        plane(&mut page, &Panel { corner, size: PANEL, ranges: ranges(&trace.steps) }, trace);
    }
    page.finish([WIDTH, CORNER[1] + PITCH * traces.len() as f64 - 50.0], title)
}

/// Room round the steps. Both axes have one scale, as discs of convergence are round.
fn ranges(steps: &[C64]) -> [[f64; 2]; 2] {
    let span = |part: fn(&C64) -> f64| {
        let parts = || steps.iter().map(part);
        let (low, high) = (parts().fold(f64::MAX, f64::min), parts().fold(f64::MIN, f64::max));
        ((low + high) / 2.0, high - low)
    };
    let [(x, width), (y, height)] = [span(|z| z.re), span(|z| z.im)];
    let half = width.max(1.3 * height).max(f64::MIN_POSITIVE);
    [[x - half, x + half], [y - half / 2.0, y + half / 2.0]]
}

fn plane(page: &mut Page, panel: &Panel, trace: &Trace) {
    let place = |z: &C64| panel.place([z.re, z.im]);
    page.frame(panel);
    page.line(trace.steps.iter().map(|step| Some(place(step))), &stroke(BLUE, 1.5));
    trace.steps.iter().for_each(|step| page.dot(place(step), 3.0, BLUE));
    let mut shown: Vec<_> =
        trace.singular.iter().filter(|(z, _)| panel.shows([z.re, z.im])).collect();
    shown.sort_by(|a, b| a.0.re.total_cmp(&b.0.re));
    for (k, (z, factor)) in shown.into_iter().enumerate() {
        let [x, y] = place(z);
        page.cross([x, y], ORANGE);
        if k < NAMED {
            let below = if k % 2 == 0 { 16.0 } else { 28.0 };
            page.text([x, y + below], Anchor::Middle, 11, ORANGE, &(k + 1).to_string());
            let key = [panel.corner[0] + PANEL[0] + 14.0, panel.corner[1] + 12.0 + 16.0 * k as f64];
            page.text(key, Anchor::Start, 11, INK, &format!("{}: {}", k + 1, excerpt(factor)));
        }
    }
}
