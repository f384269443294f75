//! Small multiples on logarithmic axes, one line for each algorithm.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::paper::ALGORITHMS;

const COLOURS: [RGBColor; 4] =
    [RGBColor(120, 120, 120), RGBColor(230, 159, 0), RGBColor(0, 114, 178), RGBColor(0, 0, 0)];

pub struct Panel {
    pub variable: &'static str,
    pub title: &'static str,
    pub points: Vec<(f64, [f64; 4])>,
}

fn short(number: &f64) -> String {
    if *number >= 1e4 { format!("{number:.0e}") } else { format!("{}", (number * 100.0).round() / 100.0) }
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, 0.0), |(low, high), value| (low.min(value), high.max(value)))
}

pub fn draw(path: &Path, panels: &[Panel], columns: usize) -> Result<(), Box<dyn Error>> {
    let rows = panels.len() / columns;
    let page = SVGBackend::new(path, (320 * columns as u32, 210 * rows as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    for (area, panel) in page.split_evenly((rows, columns)).iter().zip(panels) {
        let (left, right) = range(panel.points.iter().map(|(x, _)| *x));
        let (low, high) = range(panel.points.iter().flat_map(|(_, ys)| ys.map(|y| y.max(0.1))));
        let mut chart =
            ChartBuilder::on(area)
                .margin(8)
                .margin_right(52)
                .x_label_area_size(34)
                .y_label_area_size(50)
                .build_cartesian_2d((left / 1.1..right * 1.1).log_scale(), (low / 2.0..high * 2.0).log_scale())?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_labels(5).y_labels(6).x_label_formatter(&short).y_label_formatter(&short);
        mesh.x_desc(panel.variable).y_desc(panel.title).label_style(("sans-serif", 14)).draw()?;
        let mut labels: Vec<(i32, i32)> = Vec::new();
        for (line, (name, colour)) in ALGORITHMS.into_iter().zip(COLOURS).enumerate() {
            let points: Vec<(f64, f64)> = panel.points.iter().map(|(x, ys)| (*x, ys[line].max(0.1))).collect();
            chart.draw_series(LineSeries::new(points.clone(), colour.stroke_width(2)).point_size(2))?;
            // Each line is named at its end, so that colour is not needed to tell them apart.
            let (x, mut y) = chart.backend_coord(&points[points.len() - 1]);
            while labels.iter().any(|(_, taken)| (taken - y).abs() < 11) {
                y += 1;
            }
            labels.push((x, y));
            page.draw(&Text::new(name, (x + 8, y - 5), ("sans-serif", 14).into_font().color(&colour)))?;
        }
    }
    Ok(page.present()?)
}
