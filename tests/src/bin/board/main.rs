//! The host's side of `pdte-nostd/firmware/run`: the real server, against an emulated board.

mod bare;
mod constant_time;
mod emulator;
mod gateway;
mod served;

use anyhow::{Result, ensure};
use clap::Parser;
use emulator::{Boot, Core, Image};
use served::{Plan, Served};

/// The most instructions in one step on a Cortex-M4.
const MOST_STEP: u64 = 1_000_000;

#[derive(Parser)]
struct Args {
    #[command(flatten)]
    plan: Plan,
    #[arg(long, value_enum, default_value_t = Core::M4)]
    core: Core,
    /// Run the C example in place of the bare one in Rust
    #[arg(long)]
    c: bool,
    /// Run the Embassy example, against `pdte serve`
    #[arg(long, conflicts_with_all = ["c", "core", "constant_time"])]
    embassy: bool,
    /// Compare the board's paths under two secrets and two rows
    #[arg(long)]
    constant_time: bool,
    /// The board's workspace [default: what the card can use, within --max-workspace]
    #[arg(long, value_name = "WORDS")]
    words: Option<usize>,
    /// Fail above this many million instructions for the keys, to encrypt, and to decrypt
    #[arg(long, num_args = 3, value_names = ["KEYS", "ENCRYPT", "DECRYPT"])]
    most_instructions: Vec<f64>,
    /// Fail above this many bytes of RAM
    #[arg(long, value_name = "BYTES")]
    most_ram: Option<u64>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let served = Served::new(&args.plan)?;
    let card = served.server.card().view();
    let most_words = served.settings.max_workspace.map_or(usize::MAX, |bytes| bytes / 4);
    let words = args.words.unwrap_or(card.workspace_words().min(most_words));
    let example = if args.c {
        "c"
    } else if args.embassy {
        "embassy"
    } else {
        "bare"
    };
    let image = Image::build(example, args.core, words)?;
    let (protocol, degree, version) = (card.protocol(), card.degree(), card.format());
    println!(
        "{}; {example} on {:?}, {protocol}, degree {degree}, version {version}",
        served.model, args.core
    );
    if args.constant_time {
        return constant_time::check(&image, &served, !args.c);
    }

    let (boots, prediction) = if args.embassy {
        gateway::run(&image, &served, &args.plan)?
    } else {
        bare::run(&image, &served, &args.most_instructions)?
    };
    let most = |name| Boot::most(&boots, name);
    let (ram, flash, step) = (most("statics")? + most("stack")?, most("flash")?, most("step")?);
    let beside = ram - 4 * words as u64;
    println!("  RAM {ram} bytes, of which {beside} beside the workspace; flash {flash} bytes");
    println!("  longest step {step} instructions; prediction {prediction}");

    // The C example prints six decimals of a value.
    let walked =
        served.model.predict_in_the_clear(served.server.card(), &served.settings, &served.row)?.remove(0);
    let is_close = |found: f64| walked.values().first().is_some_and(|value| (found - value).abs() < 1e-5);
    ensure!(
        prediction == walked.to_string() || args.c && prediction.parse().is_ok_and(is_close),
        "the clear walk gives {walked}"
    );
    let (most_beside, most_flash) = match (example, args.core) {
        ("embassy", _) => (26_000, 128_000),
        (_, Core::M4) => (if args.c { 16_000 } else { 10_000 }, 104_000),
        (_, Core::Riscv) => (10_000, 148_000),
        _ => (if args.c { 17_000 } else { 11_000 }, 112_000),
    };
    ensure!(beside <= most_beside && flash <= most_flash, "the board is over its memory budget");
    ensure!(args.most_ram.is_none_or(|most| ram <= most), "the board takes more RAM than it was allowed");
    ensure!(args.core != Core::M4 || step <= MOST_STEP, "a step takes more than {MOST_STEP} instructions");
    Ok(())
}
