//! Features that are dates.

use pdte_std::{Columns, Model, Remedy, Rows, Schema, Settings, Value};
use pdte_tests::refused;
use serde_json::json;

fn model(dates: serde_json::Value) -> Result<Model, pdte_std::Error> {
    let model = json!({"format": "pdte", "version": 1, "features": 2, "feature_names": ["town", "day"], "base": [0],
                       "categories": [["Oslo"], []], "trees": [{"nodes": [{"value": [1]}]}]});
    Model::with_schema(
        model.to_string().as_bytes(),
        &Schema::from_bytes(json!({"dates": dates}).to_string().as_bytes())?,
    )
}

/// What a card's client sends for each of some cells, in a file without a header.
fn sent(unit: &str, cells: &[&str]) -> Result<Vec<Option<u64>>, pdte_std::Error> {
    let columns = Columns::from(&model(json!({"day": unit}))?.card(&Settings::default())?);
    let text = String::from_iter(cells.iter().map(|cell| format!("Oslo,\"{cell}\"\n")));
    Ok(Rows::from_bytes(text.as_bytes(), &columns)?
        .values()
        .iter()
        .skip(1)
        .step_by(2)
        .map(|value| value.code_vartime())
        .collect())
}

fn codes(numbers: &[f64]) -> Vec<Option<u64>> {
    numbers.iter().map(|&number| Value::from(number).code_vartime()).collect()
}

#[test]
fn a_date_is_read_however_it_is_spelt() {
    let days = [
        "2024-02-29",
        "2024/2/29",
        "2024.02.29",
        "29.02.2024",
        "29/02/2024",
        "29-Feb-2024",
        "February 29, 2024",
        "2024-02-29 00:00:00",
        "19782",
    ];
    assert_eq!(sent("days", &days).unwrap(), codes(&[19782.0; 9]));
    let times = [
        "2024-02-29T13:30:00Z",
        "2024-02-29 13:30",
        "2024-02-29T19:00:00+05:30",
        "2024-02-29 05:30:00-08",
        "2024-03-01T00:30:00.000+1100",
        "2024-02-29 13:30:00 UTC",
        "2/29/2024 1:30 PM",
    ];
    assert_eq!(sent("s", &times).unwrap(), codes(&[1_709_213_400.0; 7]));
    assert_eq!(
        sent("us", &["1969-12-31T23:59:59.25", "NaT", "NA"]).unwrap(),
        codes(&[-750_000.0, f64::NAN, f64::NAN])
    );
}

#[test]
fn a_column_shows_whether_its_days_or_its_months_come_first() {
    assert_eq!(sent("D", &["02/01/1970", "13/01/1970"]).unwrap(), codes(&[1.0, 12.0]));
    assert_eq!(sent("D", &["02/01/1970", "01/13/1970"]).unwrap(), codes(&[31.0, 12.0]));
    refused(
        sent("D", &["01/01/1970", "02/01/1970"]),
        "line 2, column 2 (day): \"02/01/1970\" may have its day or its month first",
    );
    refused(sent("D", &["13/01/1970", "01/13/1970"]), "line 2, column 2 (day): \"01/13/1970\" is no date");
}

#[test]
fn what_is_no_date_or_has_two_readings_is_refused() {
    for (unit, cell, cause) in [
        ("days", "2023-02-29", "is no date"),
        ("days", "2024-01-31 12:00", "no whole number of days"),
        ("days", "20240131", "may be a date or a count of days"),
        ("days", "45322", "may be a spreadsheet's date"),
        ("s", "45322.4", "may be a spreadsheet's date"),
        ("s", "2024-01-31T24:10", "is no date"),
        ("s", "2024-01-31 10:00 CET", "is no date"),
        ("s", "31/01/24", "is no date"),
        ("ns", "9999-12-31", "that 64 bits hold"),
    ] {
        refused(sent(unit, &["2024-01-01", cell]), cause);
    }
    refused(model(json!({"day": "weeks"})), "one of days, seconds");
    refused(model(json!({"town": "days"})), "which the model takes as text");
    let undeclared = model(json!({})).unwrap().columns(&Settings::default());
    assert_eq!(
        Rows::from_bytes(b"town,day\nOslo,2024-01-31", &undeclared).unwrap_err().remedy(),
        Some(Remedy::GiveSchema)
    );
}
