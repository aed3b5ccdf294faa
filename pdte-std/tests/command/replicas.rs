//! Two replicas behind nginx, with TLS. It needs `nginx` and `openssl`, so `.ci/run` asks for it.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::served::{Address, Process, Reply, Served, Visitor, until};
use crate::{ANSWERS, Folder};

struct Proxy {
    _process: Process,
    plain: Address,
    secure: Address,
}

/// Sends everything to `first` while that lives, passing bodies on as they come.
fn proxy(folder: &Folder, first: &Served, second: &Served) -> Proxy {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [plain, secure] = listeners.map(|listener| listener.local_addr().unwrap().to_string());
    let (root, first, second) = (folder.path("").display().to_string(), &first.address.0, &second.address.0);
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {root};"))
        .concat();
    let configuration = format!(
        "daemon off; master_process off; pid {root}/nginx.pid; events {{}}
         http {{ access_log off; {temporary} upstream pdte {{ server {first}; server {second} backup; }}
           server {{ listen {plain}; listen {secure} ssl; ssl_certificate {root}/cert.pem; ssl_certificate_key {root}/key.pem;
             client_max_body_size 64m;
             location / {{ proxy_pass http://pdte; proxy_http_version 1.1; proxy_request_buffering off; }} }} }}"
    );
    folder.write("nginx.conf", configuration);
    let nginx = Command::new("nginx").args(["-p", &root, "-c", "nginx.conf", "-e", "nginx.log"]).spawn();
    let process = Process(nginx.expect("nginx is installed"));
    until(|| TcpStream::connect(&secure).ok());
    Proxy { _process: process, plain: Address(plain), secure: Address(secure) }
}

#[test]
#[ignore = "needs nginx and openssl"]
fn replicas_share_keys_and_survive_a_kill() {
    let (folder, client) = (Folder::with(&["tree.json"]), Folder::with(&["tree.csv"]));
    let certificate = "req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key.pem -out cert.pem -subj /CN=test \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    assert!(
        Command::new("openssl")
            .args(certificate.split(' '))
            .current_dir(folder.path(""))
            .output()
            .unwrap()
            .status
            .success()
    );
    client.write("cert.pem", folder.read("cert.pem"));
    let replica = || Served::start(&folder, "--key-dir keys");
    let survivor = replica();

    // Keys go through one replica, which is then killed in the middle of another's upload.
    let doomed = replica();
    let nginx = proxy(&folder, &doomed, &survivor);
    let [early, late] = [(); 2].map(|()| Visitor::new(&nginx.plain));
    assert_eq!(early.upload(&nginx.plain), 201);
    let (start, rest) = late.keys.split_at(late.keys.len() / 2);
    let mut upload = nginx.plain.begin(&late.put(), late.keys.len(), start);
    doomed.until_free(16);
    assert!(doomed.log().contains("keys 201"));
    drop(doomed);
    drop(upload.write_all(rest));
    assert_eq!(Reply::read(upload).status, 502);
    assert_eq!(
        [early.ask(&nginx.plain), late.ask(&nginx.plain), late.upload(&nginx.plain), late.ask(&nginx.plain)],
        [200, 404, 201, 200]
    );
    assert_eq!(survivor.log().matches("keys 201").count(), 1);

    // Another is killed with queries in its hands.
    let doomed = replica();
    let nginx = proxy(&folder, &doomed, &survivor);
    let queries = [(); 16].map(|()| nginx.plain.begin(&late.post(), late.query.len(), &late.query));
    until(|| doomed.log().contains("query 200").then_some(()));
    drop(doomed);
    let statuses = queries.map(|stream| late.judge(&Reply::read(stream)));
    assert!(
        statuses.contains(&502) && statuses.iter().all(|status| [200, 502].contains(status)),
        "{statuses:?}"
    );

    let query = format!("query https://{} tree.csv", nginx.secure.0);
    assert_eq!(client.ok(&format!("{query} --ca-cert cert.pem")), ANSWERS);
    client.fails(&query, 1, "certificate");
}
