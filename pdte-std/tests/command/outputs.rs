//! No file is lost, and none is left that could mislead.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::served::{Process, until};
use crate::{ANSWERS, Folder};

const EVALUATE: &str = "evaluate tree.json query --card card --keys keys";

fn with_query() -> Folder {
    let folder = Folder::with(&["tree.json", "tree.csv"]);
    folder.ok("card tree.json --features 4 --batch 5 -o card");
    folder.ok("keygen card --secret secret --keys keys");
    folder.ok("encrypt card tree.csv --secret secret -o query");
    folder
}

#[test]
fn no_output_is_another_of_the_commands_files_however_it_is_spelt() {
    let folder = with_query();
    fs::create_dir(folder.path("d")).unwrap();
    symlink(".", folder.path("here")).unwrap();
    symlink("card", folder.path("soft")).unwrap();
    symlink("s", folder.path("dangling")).unwrap();
    fs::hard_link(folder.path("query"), folder.path("hard")).unwrap();
    let kept = ["card", "query", "tree.csv"].map(|name| folder.read(name));
    for line in [
        "keygen card --secret s --keys d/../s",
        "keygen card --secret here/s --keys s",
        "keygen card --secret s --keys dangling",
        "keygen card --secret card --keys k --force",
        "keygen card --secret soft --keys k --force",
        "keygen card --secret s --keys soft",
        &format!("{EVALUATE} -o hard"),
    ] {
        folder.fails(line, 1, "needs this file");
        assert!(!folder.path("s").exists(), "{line}");
    }
    let mut encrypt = folder.command("encrypt card - --secret secret -o tree.csv");
    assert!(!encrypt.stdin(File::open(folder.path("tree.csv")).unwrap()).output().unwrap().status.success());
    assert!(kept == ["card", "query", "tree.csv"].map(|name| folder.read(name)));
}

#[test]
fn a_failed_run_leaves_no_earlier_message_and_removes_nothing_else() {
    let folder = with_query();
    symlink("response", folder.path("link")).unwrap();
    for _ in 0..2 {
        folder.ok(&format!("{EVALUATE} -o link"));
        assert_eq!(folder.ok("decrypt card response --secret secret"), ANSWERS);
    }
    folder.write("letter", "Dear reader");
    for output in ["link", "letter"] {
        folder.fails(&format!("evaluate absent query --card card --keys keys -o {output}"), 1, "absent");
    }
    folder.fails("encrypt card absent --secret secret -o query", 1, "absent");
    assert_eq!(folder.names(), ["card", "keys", "letter", "link", "secret", "tree.csv", "tree.json"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_names_the_output() {
    let folder = with_query();
    for line in [EVALUATE, "encrypt card tree.csv --secret secret"] {
        folder.fails(&format!("{line} -o /dev/full"), 1, "error: /dev/full: No space");
    }
}

#[test]
fn a_signal_leaves_no_unfinished_file() {
    let folder = with_query();
    let before = folder.names();
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let mut evaluate = folder.command("evaluate tree.json - --card card --keys keys -o response");
        let mut process = Process(evaluate.stdin(Stdio::piped()).spawn().unwrap());
        let mut input = process.0.stdin.take().unwrap();
        input.write_all(&folder.read("query")).unwrap();
        until(|| folder.names().iter().any(|name| name.starts_with(".pdte-partial-")).then_some(()));
        process.signal(name);
        assert_eq!(process.0.wait().unwrap().signal(), Some(number));
        assert_eq!(folder.names(), before);
    }
}
