//! Cells as dates, counted in a feature's unit from the start of 1970 in UTC.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use chrono::{Datelike, NaiveDate};
use pdte_nostd::{DateUnit, Precision, Value};

use crate::number;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// The day of the common era that 1970 starts with.
const EPOCH: i32 = 719_163;
/// What a spreadsheet saves for the dates from 1970 to 2099 if they lose their format: days from the end of 1899.
const SERIALS: Range<u32> = 25_569..73_051;
pub const UNDECLARED: &str = ". If the model counts time there, declare the feature a date, with its unit";
const INVALID: &str = "is no date. Write it as 2024-01-31 or 2024-01-31T09:30:00Z";

/// Which comes first where the year is last, and the month is a number.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// A cell in its parts, unchecked.
pub struct Date<'a> {
    year: u32,
    /// The month and the day, or without an order either way round.
    pair: (u32, u32),
    pub order: Option<Order>,
    /// Whether the column's other cells have a say in that.
    pub is_local: bool,
    time: &'a str,
}

fn digits(text: &str, most: usize) -> Option<u32> {
    (text.len() <= most && text.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

fn month(name: &str) -> Option<u32> {
    let starts = |month: &&str| {
        name.len() >= 3 && month.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
    };
    MONTHS.iter().position(starts).map(|index| index as u32 + 1)
}

impl<'a> Date<'a> {
    /// A cell that has a year of four digits, a month and a day, and perhaps a time.
    pub fn of(cell: &'a str) -> Option<Self> {
        let before_time = cell
            .split_once(':')
            .map_or(cell, |(start, _)| start.trim_end_matches(|c: char| c.is_ascii_digit()));
        let day = before_time.trim_end_matches(['T', 't']);
        let day = if day.ends_with(|c: char| c.is_ascii_digit()) { day } else { before_time };
        let parts = Vec::from_iter(day.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty()));
        let &[first, second, third] = &parts[..] else { return None };
        let (small, time) = (|part| digits(part, 2), &cell[before_time.len()..]);
        let any_month = |part| small(part).or_else(|| month(part));
        let known = |year, month, day| {
            Some(Self { year, pair: (month, day), order: Some(Order::MonthFirst), is_local: false, time })
        };
        match (digits(first, 4).filter(|_| first.len() == 4), digits(third, 4).filter(|_| third.len() == 4)) {
            (Some(year), _) => known(year, any_month(second)?, small(third)?),
            (_, Some(year)) if month(first).is_some() => known(year, month(first)?, small(second)?),
            // Dots always have the day first.
            (_, Some(year)) if month(second).is_some() || day.contains('.') => {
                known(year, any_month(second)?, small(first)?)
            }
            (_, Some(year)) => {
                let pair = (small(first)?, small(second)?);
                let order = [(pair.0, Order::DayFirst), (pair.1, Order::MonthFirst)]
                    .into_iter()
                    .find(|part| part.0 > 12);
                Some(Self { year, pair, order: order.map(|part| part.1), is_local: true, time })
            }
            _ => None,
        }
    }

    /// Its seconds and nanoseconds, given the order that its column proves.
    fn elapsed(&self, of_column: Option<Order>) -> Result<(i64, i64), &'static str> {
        let (month, day) = match (of_column.filter(|_| self.is_local).or(self.order), self.pair) {
            (Some(Order::DayFirst), (day, month)) => (month, day),
            (None, (first, second)) if first != second => {
                return Err("may have its day or its month first. Write it as 2024-01-31");
            }
            (_, pair) => pair,
        };
        let date = NaiveDate::from_ymd_opt(self.year as i32, month, day).ok_or(INVALID)?;
        let (seconds, nanoseconds) =
            if self.time.is_empty() { (0, 0) } else { time(self.time).ok_or(INVALID)? };
        Ok((i64::from(date.num_days_from_ce() - EPOCH) * 86_400 + seconds, nanoseconds))
    }
}

/// The seconds and nanoseconds from midnight in UTC. A time without a zone is in UTC.
fn time(text: &str) -> Option<(i64, i64)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let mut parts = clock.split(':').map(|part| digits(part, 2));
    let (mut hour, minute, second) = (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0))?);
    let nanoseconds = digits(fraction, 9)? * 10u32.pow(9 - fraction.len() as u32);

    let zone = rest.trim().to_ascii_uppercase();
    let minutes_ahead = match zone.trim_start_matches("UTC") {
        "" | "Z" => 0,
        half @ ("AM" | "PM") if (1..=12).contains(&hour) => {
            hour = hour % 12 + if half == "PM" { 12 } else { 0 };
            0
        }
        offset => {
            let (hours, minutes) = offset.strip_prefix(['+', '-'])?.split_at_checked(2)?;
            let minutes = if minutes.is_empty() { 0 } else { digits(minutes.trim_start_matches(':'), 2)? };
            i64::from(digits(hours, 2)? * 60 + minutes) * if offset.starts_with('-') { -1 } else { 1 }
        }
    };
    let is_valid = hour < 24 && minute < 60 && second < 60 && parts.next().is_none();
    is_valid.then(|| (i64::from(hour * 3600 + minute * 60 + second) - 60 * minutes_ahead, nanoseconds.into()))
}

/// A cell of a feature that is a date, unless it is a plain number or missing. An error is the rest of a sentence about it.
pub fn value(
    cell: &str,
    unit: DateUnit,
    order: Option<Order>,
    precision: Precision,
) -> Option<Result<Value, String>> {
    let Some(date) = Date::of(cell) else {
        let is_compact = |whole: u32| {
            (1900..2200).contains(&(whole / 10_000))
                && NaiveDate::from_ymd_opt(2000, whole / 100 % 100, whole % 100).is_some()
        };
        let whole = cell.split(['.', ',']).next().and_then(|whole| digits(whole, 5));
        let is_serial = whole.is_some_and(|whole| SERIALS.contains(&whole));
        return if is_serial || digits(cell, 8).is_some_and(is_compact) {
            let what = if is_serial { "a spreadsheet's date" } else { "a date" };
            Some(Err(format!("may be {what} or a count of {}. Write it as 2024-01-31", unit.name())))
        } else if cell == "NaT" {
            Some(number::value("", None, precision))
        } else {
            (!number::is_value(cell)).then(|| Err(INVALID.into()))
        };
    };
    Some(date.elapsed(order).map_err(String::from).and_then(|(seconds, nanoseconds)| {
        let count = counted(seconds, nanoseconds, unit)
            .ok_or_else(|| format!("is no whole number of {} that 64 bits hold", unit.name()))?;
        // NumPy rounds once, not by way of a double.
        if precision == Precision::F32 {
            Ok((count as f32).into())
        } else {
            number::value(&count.to_string(), None, precision)
        }
    }))
}

fn counted(seconds: i64, nanoseconds: i64, unit: DateUnit) -> Option<i64> {
    const BILLION: i64 = 1_000_000_000;
    match unit.nanoseconds() as i64 {
        long if long > BILLION => {
            (nanoseconds == 0 && seconds % (long / BILLION) == 0).then_some(seconds / (long / BILLION))
        }
        short => seconds
            .checked_mul(BILLION / short)?
            .checked_add(nanoseconds / short)
            .filter(|_| nanoseconds % short == 0),
    }
}
