//! Large and endless inputs, under a cap on memory. The cap on time only stops a hang.

use std::process::Command;

use crate::Folder;

/// The lines of output, and what was said, of a command with this much memory and this input.
fn capped(folder: &Folder, megabytes: u32, input: &str, line: &str) -> (usize, String) {
    let pdte = env!("CARGO_BIN_EXE_pdte");
    let script = format!("ulimit -v {}; ulimit -t 120; {input} | '{pdte}' {line}", 1000 * megabytes);
    let output = Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(0 | 1)), "{line}: {} {errors}", output.status);
    (output.stdout.iter().filter(|&&byte| byte == b'\n').count(), errors)
}

#[test]
fn rows_take_little_more_than_their_values() {
    let folder = Folder::with(&["tree.json"]);
    // 8 MB hold four million values, of 16 bytes each.
    folder.write("rows", "1,2,3,4\n".repeat(1_000_000));
    assert_eq!(capped(&folder, 150, "true", "predict tree.json rows --clear"), (1_000_001, String::new()));
}

#[test]
fn what_is_beyond_a_limit_is_refused() {
    let folder = Folder::with(&["tree.json", "tree.csv"]);
    std::fs::File::create(folder.path("sparse")).unwrap().set_len(501_000_000).unwrap();
    folder.write("wide", "1,".repeat(5_000_000));
    for (megabytes, input, line, cause) in [
        (100, "true", "predict sparse tree.csv", "sparse: it is larger than the limit of 500 MB"),
        (100, "true", "predict tree.json sparse", "sparse: it is larger than the limit of 250 MB"),
        (100, "true", "predict tree.json wide", "more than 100000 cells"),
        (400, "yes 1,2,3,4", "predict tree.json -", "larger than the limit of 250 MB"),
        (700, "true", "predict /dev/zero tree.csv", "larger than the limit of 500 MB"),
        (
            200,
            "(echo '{\"a\": ['; yes '{},' | head -n 4000000)",
            "predict - tree.csv",
            "more than 3000000 objects",
        ),
    ] {
        let (lines, errors) = capped(&folder, megabytes, input, line);
        assert!(lines == 0 && errors.contains(cause), "{line}: {errors}");
    }
}
