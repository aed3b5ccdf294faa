//! The protocol's steps over files.

use pdte_nostd::{Header, Kind};
use sha2::{Digest, Sha256};

use crate::{ANSWERS, Folder};

#[test]
fn a_round_trip_between_two_folders() {
    let (server, client) = (Folder::with(&["tree.json"]), Folder::with(&["tree.csv"]));
    server.ok("card tree.json --features 4 --batch 2 -o card");
    client.write("card", server.read("card"));
    client.ok("keygen card --secret secret --keys keys");
    client.ok("encrypt card tree.csv --secret secret -o query");
    ["keys", "query"].into_iter().for_each(|name| server.write(name, client.read(name)));
    server.ok("evaluate tree.json query --card card --keys keys -o response");
    client.write("response", server.read("response"));
    assert_eq!(client.ok("decrypt card response --secret secret"), ANSWERS);

    for (name, words) in [
        ("card", "at most 8 leaves"),
        ("card", "a statistical distance of at most 2^-"),
        ("keys", "public keys"),
        ("query", "2 rows"),
        ("secret", "keep it private"),
    ] {
        assert!(client.ok(&format!("inspect {name}")).contains(words), "{name}");
    }
    assert!(server.ok("inspect tree.json").contains("9 nodes"));

    // A failure in the last message leaves no response that could pass for this run's, and prints no rows.
    let (query, response) = (server.read("query"), server.read("response"));
    server.write("query", &query[..query.len() - 1]);
    server.fails(
        "evaluate tree.json query --card card --keys keys -o response",
        1,
        "query: the message is truncated",
    );
    assert_eq!(server.names(), ["card", "keys", "query", "tree.json"]);
    client.write("longer", [&response[..], b"\n"].concat());
    client.fails("decrypt card longer --secret secret", 1, "oversized");
    client.ok("keygen card --secret other --keys other-keys");
    client.fails("decrypt card response --secret other", 1, "another key");
}

#[test]
fn an_origin_is_a_scheme_a_host_and_a_port() {
    let folder = Folder::with(&["tree.json", "tree.csv"]);
    folder.ok("card tree.json --features 4 --batch 5 -o card");
    folder.ok("keygen card --secret secret --keys keys --origin https://example.org");
    let encrypt = "encrypt card tree.csv --secret secret -o query --origin";
    let key = |url: &str| {
        folder.ok(&format!("{encrypt} {url}"));
        Header::parse(&folder.read("query"), Kind::Query).unwrap().key
    };
    for (a, b, is_same) in [
        ("http://example.org:?query", "http://example.org", true),
        ("http://example.org:81@example.net:08080/", "http://example.net:8080", true),
        ("http://[::1]:80", "http://[::1]", true),
        ("https://example.org:80", "https://example.org", false),
        ("http://example.org", "https://example.org", false),
        ("https://example.org", "https://Example.ORG:443/model/", true),
    ] {
        assert_eq!(key(a) == key(b), is_same, "{a} {b}");
    }
    folder.ok("evaluate tree.json query --card card --keys keys -o response");
    assert_eq!(folder.ok("decrypt card response --secret secret --origin https://example.org"), ANSWERS);
    folder.fails("decrypt card response --secret secret", 1, "another key");

    for (url, cause) in
        [("example.org", "starts with"), ("http://:80", "empty host"), ("http://a:65536", "port")]
    {
        folder.fails(&format!("{encrypt} {url}"), 2, cause);
    }
}

#[test]
fn a_key_that_was_bound_to_another_spelling_still_opens_its_responses() {
    let folder = Folder::with(&["tree.json"]);
    folder.write("card", include_bytes!("../../../tests/fixtures/golden/2-lookup.card"));
    folder.write("secret", include_bytes!("../../../tests/fixtures/golden/secret"));
    // The SHA-256 of the keys that release 616bdf4 makes with each text as its --origin.
    for (origin, hash) in [
        ("http://[0:0:0:0:0:0:0:1]", "def7284ace7b3d16698dac328e86c2c97ca42f0e6cdf3f8f83f58a1d20b10960"),
        ("http://0x7f.0.0.1:8080", "5b235030aa470048b9255ef4ca76ef0a8842fceb336a72132019e85f9508f063"),
        ("http://127.1", "8fb43aa844d33076bb928e6fe1a45f35f81ffd8271d56154344f29412e6123fa"),
    ] {
        folder.ok(&format!("keygen card --secret secret --reuse --keys keys --verbatim-origin {origin}"));
        assert_eq!(format!("{:x}", Sha256::digest(folder.read("keys"))), hash, "{origin}");
    }
    folder.write("row", "0,0,256,4096\n");
    folder.ok("encrypt card row --secret secret -o query --verbatim-origin http://127.1");
    folder.ok("evaluate tree.json query --card card --keys keys -o response");
    let decrypt = "decrypt card response --secret secret";
    assert_eq!(folder.ok(&format!("{decrypt} --verbatim-origin http://127.1")), "prediction\n20\n");
    folder.fails(&format!("{decrypt} --origin http://127.1"), 1, "another key");
    folder.fails(
        &format!("{decrypt} --origin http://127.1 --verbatim-origin http://127.1"),
        2,
        "cannot be used with",
    );
}

#[test]
fn a_card_with_huge_messages_is_refused_until_the_limit_is_raised() {
    let folder = Folder::with(&["tree.json"]);
    let flags = "--features 10000 --precision 64 --protocol xxcmp";
    assert!(folder.run(&format!("card tree.json {flags} -o card"), "").2.contains("will need --max-message"));
    assert!(folder.ok("inspect card").contains("need a higher limit"));
    folder.fails("keygen card --secret secret --keys keys", 1, "256000000. --max-message raises it");
    assert!(!folder.path("secret").exists());
    folder.ok("keygen card --secret secret --keys keys --max-message 4000");
    folder.write("row", "0,".repeat(9999) + "0\n");
    folder.fails("encrypt card row --secret secret -o query", 1, "--max-message raises it");
}

#[test]
fn new_and_stored_cards_say_what_they_reveal() {
    let folder = Folder::with(&[]);
    folder.write("model", include_bytes!("../../../tests/fixtures/lightgbm-routed/model.txt"));
    folder.ok("card model -o new");
    let words = folder.ok("inspect new");
    for fact in
        ["version 3", "at most 20 pieces", "The busiest feature", "kind are categories, with codes under 239"]
    {
        assert!(words.contains(fact), "{fact}: {words}");
    }
    folder.write("old", include_bytes!("../../../tests/fixtures/golden/lookup.card"));
    let words = folder.ok("inspect old");
    assert!(words.contains("version 1") && words.contains("at most 1 tree"), "{words}");

    folder.write("next", [b"PDTE\x04", &folder.read("new")[5..]].concat());
    folder.fails("inspect next", 1, "format version 4, which this release cannot read. Upgrade pdte");
}

#[test]
fn a_secret_is_private_and_never_overwritten_unasked() {
    let folder = Folder::with(&["tree.json", "tree.csv"]);
    folder.ok("card tree.json --features 4 -o card");
    folder.ok("keygen card --secret secret --keys keys");
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&folder.path("secret").metadata().unwrap()) & 0o777,
        0o600
    );

    let secret = folder.read("secret");
    folder.fails("keygen card --secret secret --keys keys", 1, "--force");
    folder.fails("keygen card --secret new --keys secret", 1, "is a secret");
    folder.fails("keygen card --secret same --keys same", 1, "needs this file");
    folder.fails("keygen card --secret secret --keys absent/keys --force", 1, "absent/keys");
    folder.fails("card tree.json --features 4 -o secret", 1, "is a secret");
    folder.ok("keygen card --secret secret --keys again --reuse");
    assert!(folder.read("secret") == secret && folder.read("again") == folder.read("keys"));
    folder.ok("keygen card --secret secret --keys keys --force");
    assert_ne!(folder.read("secret"), secret);
}
