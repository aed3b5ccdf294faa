//! What the user reads: predictions on standard output, and the rest on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{Card, Prediction, Progress, Settings, Stage};

/// Writes a line to standard error, if that is still open.
pub fn say(text: impl Display) {
    drop(writeln!(io::stderr(), "{text}"));
}

pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

/// A bar that shows only on a terminal.
pub fn progress(steps: usize, unit: &str) -> ProgressBar {
    bar(steps, &format!("{{bar:30}} {{pos}}/{{len}} {unit}, {{eta}} left {{wide_msg}}"))
}

fn bar(steps: usize, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar
}

/// The default settings, with a bar for planning and one for preparing.
pub fn with_progress() -> Settings {
    let (mut settings, shown) = (Settings::default(), Mutex::new(None));
    settings.progress = Progress::new(move |stage, share| {
        let mut shown = shown.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = shown.get_or_insert_with(|| stage_bar(stage));
        bar.set_position(bar.position().max((100.0 * share) as u64));
        if share == 1.0 {
            bar.finish_and_clear();
            *shown = None;
        }
    });
    settings
}

fn stage_bar(stage: Stage) -> ProgressBar {
    let name = if stage == Stage::Planning { "planning the card" } else { "preparing the model" };
    let bar = bar(100, &format!("{{bar:30}} {name}, {{elapsed}}"));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// Predictions as CSV. The header waits for the first rows, so that an error leaves no output.
pub struct Table {
    header: Option<Vec<String>>,
    probabilities: bool,
}

impl Table {
    pub fn new(card: &Card, probabilities: bool) -> Result<Self> {
        let card = card.view();
        let is_classifier = card.labels().next().is_some();
        ensure!(
            !probabilities || is_classifier || card.is_multi_label(),
            "the model has no probabilities: it is not a classifier"
        );
        ensure!(
            !probabilities || card.has_probabilities(),
            "the card reveals only the label: it was made without --proba"
        );
        let mut header: Vec<_> = match card.totals() {
            outputs if outputs > 1 && !is_classifier => {
                (0..outputs).map(|output| format!("prediction_{output}")).collect()
            }
            _ => vec!["prediction".into()],
        };
        header.extend(card.labels().filter(|_| probabilities).map(|label| format!("p_{label}")));
        if probabilities && card.is_multi_label() {
            header.extend((0..card.totals()).map(|output| format!("p_{output}")));
        }
        Ok(Self { header: Some(header), probabilities })
    }

    pub fn with_header(header: Vec<String>) -> Self {
        Self { header: Some(header), probabilities: false }
    }

    pub fn print(&mut self, predictions: &[Prediction]) -> Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.header.take().map(|header| writer.write_record(header)).transpose()?;
        for prediction in predictions {
            let mut cells: Vec<_> = match (prediction.label(), prediction.integers()) {
                (Some(label), _) => vec![label.into()],
                (None, []) => prediction.values().iter().copied().map(number).collect(),
                (None, integers) => integers.iter().map(i64::to_string).collect(),
            };
            cells.extend(
                prediction.probabilities().iter().copied().filter(|_| self.probabilities).map(number),
            );
            writer.write_record(cells)?;
        }
        Ok(io::stdout().write_all(&writer.into_inner()?)?)
    }
}

/// Nine significant digits: all of an `f32`'s, and none of the fixed point's rounding.
fn number(value: f64) -> String {
    let rounded = format!("{value:.8e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-5..1e16).contains(&f64::abs(rounded)) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
