//! The picture of a path: each of its straight lines as a complex plane, with its singular points.

use super::svg::{Anchor, BLUE, INK, ORANGE, Page, Panel, stroke};
use crate::number::C64;
use crate::solver::Trace;
use crate::spelling::excerpt;

const PANEL: [f64; 2] = [520.0, 260.0];
const CORNER: [f64; 2] = [60.0, 100.0];
/// From one panel's top to the next one's.
const PITCH: f64 = 350.0;
const WIDTH: f64 = 1060.0;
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

pub(super) fn svg(title: &str, variables: &[String], traces: &[Trace]) -> String {
    let mut page = Page::default();
    page.text([CORNER[0], 26.0], Anchor::Start, 15, INK, title);
    page.dot([CORNER[0] + 4.0, 46.0], 3.0, BLUE);
    page.text([CORNER[0] + 14.0, 50.0], Anchor::Start, 12, INK, "steps, from 0 to 1");
    page.cross([CORNER[0] + 150.0, 46.0], ORANGE);
    page.text([CORNER[0] + 160.0, 50.0], Anchor::Start, 12, INK, "singular points");
    for (k, trace) in traces.iter().enumerate() {
        let corner = [CORNER[0], CORNER[1] + PITCH * k as f64];
        for (end, point) in trace.ends.iter().enumerate() {
            let pairs =
                variables.iter().zip(point).map(|(name, &x)| format!("{name} = {}", short(x)));
            let text = format!("at {end}:  {}", pairs.collect::<Vec<_>>().join(",  "));
            page.text(
                [corner[0], corner[1] - 23.0 + 15.0 * end as f64],
                Anchor::Start,
                12,
                INK,
                &text,
            );
        }
        plane(&mut page, corner, trace);
    }
    page.finish([WIDTH, CORNER[1] + PITCH * traces.len() as f64 - 50.0], title)
}

fn plane(page: &mut Page, corner: [f64; 2], trace: &Trace) {
    // Both axes have one scale, as the discs of convergence are round.
    let reach = |step: &C64| (1.15 * (step.re - 0.5).abs()).max(2.3 * step.im.abs());
    let half = trace.steps.iter().map(reach).fold(1.0, f64::max);
    let ranges = [[0.5 - half, 0.5 + half], [-half / 2.0, half / 2.0]];
    let panel = Panel { corner, size: PANEL, ranges };
    let place = |z: &C64| panel.place([z.re, z.im]);
    page.frame(&panel);
    page.line(trace.steps.iter().map(|step| Some(place(step))), &stroke(BLUE, 1.5));
    trace.steps.iter().for_each(|step| page.dot(place(step), 3.0, BLUE));
    let mut shown: Vec<_> =
        trace.singular.iter().filter(|(z, _)| panel.shows([z.re, z.im])).collect();
    shown.sort_by(|a, b| a.0.re.total_cmp(&b.0.re));
    for (k, (z, factor)) in shown.into_iter().enumerate() {
        let [x, y] = place(z);
        page.cross([x, y], ORANGE);
        if k < NAMED {
            let above = if k % 2 == 0 { -8.0 } else { 16.0 };
            page.text([x, y + above], Anchor::Middle, 11, ORANGE, &(k + 1).to_string());
            let key = [corner[0] + PANEL[0] + 14.0, corner[1] + 12.0 + 16.0 * k as f64];
            page.text(key, Anchor::Start, 11, INK, &format!("{}:  {}", k + 1, excerpt(factor)));
        }
    }
}
