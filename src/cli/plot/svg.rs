//! Just enough SVG for plots: a page of framed panels with ticks, lines, marks and labels.

use std::fmt::Write;

pub(super) const BLUE: &str = "#0b62a4";
pub(super) const ORANGE: &str = "#d95f02";
pub(super) const GREY: &str = "#8c8c8c";
pub(super) const INK: &str = "#222222";

/// Text from a user's files, as character data: markup is escaped, and what XML forbids is dropped.
fn escaped(text: &str) -> String {
    let legal = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    let text: String = text.chars().filter(legal).collect();
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The round numbers in a range, about this many, with their labels.
fn ticks([low, high]: [f64; 2], wanted: f64) -> Vec<(f64, String)> {
    let rough = (high - low) / wanted;
    let exponent = rough.log10().floor();
    let unit = 10f64.powf(exponent);
    let step = unit * [1.0, 2.0, 5.0].into_iter().find(|m| m * unit * 1.4 >= rough).unwrap_or(10.0);
    let leading = low.abs().max(high.abs()).log10().floor();
    let last = (step * 1.001).log10().floor();
    let label = |x: f64| match x {
        0.0 => "0".into(),
        _ if (-3.0..5.0).contains(&leading) => format!("{x:.*}", (-last).max(0.0) as usize),
        _ => format!("{x:.*e}", ((x.abs() * 1.001).log10().floor() - last).max(0.0) as usize),
    };
    let first = (low / step).ceil();
    let values = (0..30).map(|k| (first + f64::from(k)) * step).take_while(|&x| x <= high);
    values.map(|x| (x, label(x).replace('-', "−"))).collect()
}

/// Where a label stands relative to its position.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// A rectangle of the page that shows a range of x and of y.
pub(super) struct Panel {
    /// The top left corner.
    pub corner: [f64; 2],
    pub size: [f64; 2],
    pub ranges: [[f64; 2]; 2],
}

impl Panel {
    /// A point's place on the page. Far points are drawn nearer, but still outside.
    pub fn place(&self, point: [f64; 2]) -> [f64; 2] {
        let share = |k: usize| {
            let [low, high] = self.ranges[k];
            ((point[k] - low) / (high - low)).clamp(-100.0, 100.0)
        };
        [self.corner[0] + self.size[0] * share(0), self.corner[1] + self.size[1] * (1.0 - share(1))]
    }

    pub fn shows(&self, point: [f64; 2]) -> bool {
        (0..2).all(|k| (self.ranges[k][0]..=self.ranges[k][1]).contains(&point[k]))
    }
}

#[derive(Default)]
pub(super) struct Page {
    body: String,
    clips: usize,
}

impl Page {
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: Anchor, size: u32, colour: &str, text: &str) {
        let (anchor, text) = (["start", "middle", "end"][anchor as usize], escaped(text));
        let style = format!("text-anchor=\"{anchor}\" font-size=\"{size}\" fill=\"{colour}\"");
        let _ = writeln!(self.body, "<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{text}</text>");
    }

    /// A line through places of the page, which lifts at each `None`.
    pub fn line(&mut self, places: impl IntoIterator<Item = Option<[f64; 2]>>, style: &str) {
        let (mut path, mut command) = (String::new(), 'M');
        for place in places {
            place.iter().for_each(|[x, y]| path += &format!("{command}{x:.1} {y:.1}"));
            command = if place.is_some() { 'L' } else { 'M' };
        }
        let _ = writeln!(self.body, "<path d=\"{path}\" fill=\"none\" {style}/>");
    }

    pub fn segment(&mut self, from: [f64; 2], to: [f64; 2], style: &str) {
        self.line([Some(from), Some(to)], style);
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], radius: f64, colour: &str) {
        let _ = writeln!(
            self.body,
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{colour}\"/>"
        );
    }

    pub fn cross(&mut self, [x, y]: [f64; 2], colour: &str) {
        let corner = |dx: f64, dy: f64| Some([x + 4.0 * dx, y + 4.0 * dy]);
        let strokes =
            [corner(-1.0, -1.0), corner(1.0, 1.0), None, corner(-1.0, 1.0), corner(1.0, -1.0)];
        self.line(strokes, &stroke(colour, 1.6));
    }

    /// A panel's frame, its ticks, and a faint line at each.
    pub fn frame(&mut self, panel: &Panel) {
        let ([left, top], [xs, ys]) = (panel.corner, panel.ranges);
        let (right, bottom) = (left + panel.size[0], top + panel.size[1]);
        let faint = stroke("#ebebeb", 1.0);
        for (x, label) in ticks(xs, panel.size[0] / 70.0) {
            let x = panel.place([x, ys[0]])[0];
            self.segment([x, top], [x, bottom], &faint);
            self.text([x, bottom + 15.0], Anchor::Middle, 11, INK, &label);
        }
        for (y, label) in ticks(ys, panel.size[1] / 32.0) {
            let y = panel.place([xs[0], y])[1];
            self.segment([left, y], [right, y], &faint);
            self.text([left - 6.0, y + 4.0], Anchor::End, 11, INK, &label);
        }
        let corners = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        self.line(corners.map(Some), &stroke(GREY, 1.0));
    }

    /// Draws only inside the panel.
    pub fn clipped(&mut self, panel: &Panel, draw: impl FnOnce(&mut Page)) {
        self.clips += 1;
        let ([x, y], [width, height], id) = (panel.corner, panel.size, self.clips);
        let _ = writeln!(
            self.body,
            "<clipPath id=\"c{id}\"><rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\"/></clipPath>\n\
             <g clip-path=\"url(#c{id})\">"
        );
        draw(self);
        self.body += "</g>\n";
    }

    pub fn finish(self, [width, height]: [f64; 2], title: &str) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
            escaped(title),
            self.body
        )
    }
}

pub(super) fn stroke(colour: &str, width: f64) -> String {
    format!("stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linejoin=\"round\"")
}

pub(super) fn dashed(colour: &str, width: f64, pattern: &str) -> String {
    format!("{} stroke-dasharray=\"{pattern}\"", stroke(colour, width))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(range: [f64; 2]) -> String {
        ticks(range, 4.0).into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_told_apart() {
        assert_eq!(labels([-55.0, 150.0]), "−50 0 50 100 150");
        assert_eq!(labels([0.999, 1.0011]), "0.9990 0.9995 1.0000 1.0005 1.0010");
        assert_eq!(labels([-1e-7, 1.6e-6]), "0 5e−7 1.0e−6 1.5e−6");
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(escaped("<script>a&b\u{1}</script>"), "&lt;script&gt;a&amp;b&lt;/script&gt;");
    }
}
