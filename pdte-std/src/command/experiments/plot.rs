//! An experiment as an SVG: time on the left, bytes on the right.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::{Experiment, Point};

/// Okabe and Ito's palette, which stays distinct under colour blindness.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(130, 130, 130),
];

pub fn svg(experiment: &Experiment, points: &[Point]) -> Result<String> {
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (960, 420)).into_drawing_area();
    page.fill(&WHITE)?;
    let (charts, legend) = page.titled(&experiment.title, ("sans-serif", 20))?.split_vertically(360);
    let (left, right) = charts.split_horizontally(480);
    panel(&left, experiment, points, &format!("server ms a {}", experiment.unit), |point| point.server_ms)?;
    panel(&right, experiment, points, &format!("query and response, KB a {}", experiment.unit), |point| {
        (point.query_bytes + point.response_bytes) / 1e3
    })?;
    for ((series, colour), place) in experiment.series.iter().zip(COLOURS).zip(0..) {
        let x = 80 + 120 * place;
        legend.draw(&Rectangle::new([(x, 10), (x + 20, 15)], colour.filled()))?;
        legend.draw(&Text::new(series.name(), (x + 26, 6), ("sans-serif", 16)))?;
    }
    page.present()?;
    drop((page, charts, legend, left, right));
    Ok(svg)
}

fn panel(
    area: &DrawingArea<SVGBackend, Shift>,
    experiment: &Experiment,
    points: &[Point],
    label: &str,
    y: fn(&Point) -> f64,
) -> Result<()> {
    // Sizes are evenly spaced along the axis, and heights are logarithms.
    let sizes = &experiment.sizes;
    let (low, high) =
        points.iter().map(y).fold((f64::MAX, f64::MIN), |(low, high), y| (low.min(y), high.max(y)));
    let rounds = (-4..7).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    let heights = (low / 1.3..high * 1.3)
        .log_scale()
        .with_key_points(rounds.filter(|y| (low / 1.3..high * 1.3).contains(y)).collect());
    let mut chart = ChartBuilder::on(area)
        .margin(14)
        .margin_right(24)
        .x_label_area_size(42)
        .y_label_area_size(66)
        .build_cartesian_2d(0..sizes.len().max(2) - 1, heights)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 15))
        .x_labels(sizes.len().max(2))
        .x_label_formatter(&|&index| sizes.get(index).map_or(String::new(), usize::to_string))
        .y_label_formatter(&|y| ((y * 1e4).round() / 1e4).to_string())
        .x_desc(experiment.axis)
        .y_desc(label)
        .draw()?;
    for (series, colour) in experiment.series.iter().zip(COLOURS) {
        let own = points.iter().filter(|point| point.series == series.name());
        let line =
            own.filter_map(|point| Some((sizes.iter().position(|&size| size == point.size)?, y(point))));
        chart.draw_series(LineSeries::new(line, colour.filled().stroke_width(2)).point_size(3))?;
    }
    Ok(())
}
