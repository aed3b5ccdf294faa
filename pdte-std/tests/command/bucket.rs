//! Keys in an S3 server on loopback: moto's, which `.ci/install` puts in `.venv`.

use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use crate::mock::Mock;
use crate::nginx::{Nginx, certify};
use crate::served::{Address, Process, Served, Visitor, until};
use crate::{ANSWERS, Folder};

const STORE: &str = "--key-store s3://keys/some/model";

/// An S3 server that has no bucket. It keeps its objects in memory, and loses them when it ends.
fn moto(address: &Address) -> Process {
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.venv/bin/moto_server"));
    command.args(["-H", "127.0.0.1", "-p", address.0.split_once(':').unwrap().1]);
    let process =
        Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("moto is installed"));
    until(|| TcpStream::connect(&address.0).ok());
    process
}

/// A request to that server. It checks no signature, but takes one for the owner's.
fn as_owner(store: &Address, request: &str, body: &[u8]) -> String {
    let signature = "AWS4-HMAC-SHA256 Credential=test/20000101/us-east-1/s3/aws4_request, Signature=0";
    let reply = store.send(&format!("{request}\nAuthorization: {signature}"), body);
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.text()
}

/// A replica's folder, with the way to a store.
fn folder(store: &Address) -> Folder {
    let mut folder = Folder::with(&["tree.json"]);
    folder.set(&[
        ("AWS_ENDPOINT_URL", &format!("http://{}", store.0)),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
    ]);
    folder
}

fn probe(visitor: &Visitor, served: &Served) -> u16 {
    served.address.send(&format!("HEAD /v1/keys/{}", visitor.hash), &[]).status
}

#[test]
#[ignore = "needs moto"]
fn replicas_share_a_bucket_and_never_take_its_failure_for_missing_keys() {
    let store = Address::free();
    let (running, folder) = (moto(&store), folder(&store));
    folder.fails(&format!("serve tree.json --features 4 {STORE}"), 1, "NoSuchBucket");
    folder.fails("serve tree.json --features 4 --key-store keys/model", 1, "expected s3://BUCKET/PREFIX");
    as_owner(&store, "PUT /keys", &[]);
    let [first, second] = ["", "--key-dir near --key-memory 0"]
        .map(|flags| Served::start(&folder, &format!("{STORE} {flags}")));
    let [known, stored, new] = [(); 3].map(|()| Visitor::new(&first.address));
    assert_eq!(
        [probe(&known, &first), known.ask(&first.address), known.upload(&first.address)],
        [404, 404, 201]
    );
    assert_eq!(
        [probe(&known, &second), known.ask(&second.address), stored.upload(&second.address)],
        [200, 200, 201]
    );
    assert!(
        as_owner(&store, "GET /keys", &[]).contains(&format!("<Key>some/model/{}.keys</Key>", known.hash))
    );

    // Objects that are empty, cut short, or another client's.
    for damaged in [&[], &new.keys[..1000], &known.keys[..]] {
        as_owner(&store, &format!("PUT /keys/some/model/{}.keys", new.hash), damaged);
        assert_eq!(new.ask(&first.address), 404);
        assert_eq!(probe(&new, &first), if damaged.len() == new.keys.len() { 200 } else { 404 });
    }

    // The store is down, and then back without its bucket. Keys in memory or in the folder still serve.
    let is_unavailable = || {
        assert_eq!(
            [known.ask(&first.address), known.ask(&second.address), stored.ask(&second.address)],
            [200; 3]
        );
        assert_eq!(
            [stored.ask(&first.address), probe(&stored, &first), new.upload(&first.address)],
            [503; 3]
        );
        assert_eq!(new.ask(&first.address), 503);
    };
    drop(running);
    is_unavailable();
    let late = Served::start(&folder, STORE);
    assert!(late.log().contains("fails for now") && known.ask(&late.address) == 503);
    let _running = moto(&store);
    is_unavailable();
    assert!(first.log().contains("error: the key store: ") && !first.log().contains(&stored.hash));

    as_owner(&store, "PUT /keys", &[]);
    assert_eq!(
        [new.ask(&first.address), new.upload(&first.address), new.ask(&late.address)],
        [404, 201, 200]
    );
}

#[test]
#[ignore = "needs moto"]
fn replicas_share_unfinished_uploads_if_they_may_delete() {
    let store = Address::free();
    let (_running, folder) = (moto(&store), folder(&store));
    as_owner(&store, "PUT /keys", &[]);
    let [first, second] = [(); 2].map(|()| Served::start(&folder, &format!("{STORE} --upload-space 0")));
    let [visitor, waiting] = [(); 2].map(|()| Visitor::new(&first.address));
    let route = visitor.started(&first.address);
    assert_eq!((second.address.offset(&route), waiting.start(&second.address).status), (Some(0), 507));
    assert_eq!(visitor.upload_in_parts(&route, 0, 1_700_001, &[&second.address, &first.address]), 201);
    assert_eq!([visitor.ask(&first.address), visitor.ask(&second.address)], [200; 2]);
    assert!(!as_owner(&store, "GET /keys", &[]).contains("uploads/"));

    let guard = Mock::before(&store, |head, _| head.starts_with("DELETE").then(|| "403 Forbidden".into()));
    let guarded = self::folder(&guard.address);
    let limited = Served::start(&guarded, STORE);
    assert!(limited.log().contains("it may not delete"));
    let route = waiting.started(&limited.address);
    assert_eq!(first.address.offset(&route), None);
    assert_eq!(
        [waiting.upload_in_parts(&route, 0, 4 << 20, &[&limited.address]), waiting.ask(&first.address)],
        [201, 200]
    );
}

#[test]
#[ignore = "needs moto"]
fn a_store_that_hangs_holds_up_one_request_at_a_time() {
    let store = Address::free();
    let (running, mut folder) = (moto(&store), folder(&store));
    as_owner(&store, "PUT /keys", &[]);
    folder.1.push(("AWS_TIMEOUT".into(), "3s".into()));
    let served = Served::start(&folder, &format!("{STORE} --queue 1"));
    let (address, [known, new]) = (&served.address, [(); 2].map(|()| Visitor::new(&served.address)));
    assert_eq!(known.upload(address), 201);

    running.signal("STOP");
    assert_eq!(new.ask(address), 503);
    let faults = || served.log().matches("error: the key store").count();
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(new.ask(address), 503));
        }
    });
    assert_eq!([faults(), known.ask(address).into()], [2, 200]);
    running.signal("CONT");
    assert_eq!([new.ask(address), new.upload(address), new.ask(address)], [404, 201, 200]);
}

/// Tells the clients to finish, even if the test fails.
struct Finish<'a>(&'a AtomicBool);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

#[test]
#[ignore = "needs moto, nginx and openssl"]
fn every_client_finishes_while_a_replica_is_killed_and_the_store_restarts() {
    const CLIENTS: usize = 32;
    const MOST_RUNS: usize = 20;
    let (store, client) = (Address::free(), Folder::with(&["tree.csv"]));
    let (running, folders) = (moto(&store), [(); 2].map(|()| folder(&store)));
    as_owner(&store, "PUT /keys", &[]);
    certify(&folders[0], &client);
    // With room in memory for half of the clients, the store is needed to the end.
    let replicas =
        folders.each_ref().map(|folder| Served::start(folder, &format!("{STORE} --key-memory 220 --public")));
    let nginx = Nginx::as_documented(&folders[0], &replicas);

    let is_over = AtomicBool::new(false);
    let visit = |number: usize| {
        let query = format!(
            "query https://{} tree.csv --ca-cert cert.pem --secret {number} --timeout 240",
            nginx.secure.0
        );
        let runs = (0..MOST_RUNS).take_while(|&run| run == 0 || !is_over.load(Relaxed));
        runs.inspect(|_| assert_eq!(client.ok(&query), ANSWERS)).count()
    };
    let runs: usize = thread::scope(|scope| {
        let (finish, [doomed, survivor]) = (Finish(&is_over), replicas);
        let clients = Vec::from_iter((0..CLIENTS).map(|number| scope.spawn(move || visit(number))));
        let after = |served: &Served, line: &str, more: usize| {
            let enough = served.log().matches(line).count() + more;
            until(|| (served.log().matches(line).count() >= enough).then_some(()));
        };
        after(&doomed, "query 200", 20);
        drop(doomed);
        after(&survivor, "query 200", 10);
        drop(running);
        after(&survivor, "error: the key store", 10);
        let _running = moto(&store);
        as_owner(&store, "PUT /keys", &[]);
        after(&survivor, "keys 201", 5);
        drop(finish);
        let runs = clients.into_iter().map(|client| client.join().unwrap()).sum();
        println!("the survivor:\n{}", survivor.address.send("GET /metrics", &[]).text());
        runs
    });
    println!("{CLIENTS} clients finished {runs} runs of five rows, all right");
}
