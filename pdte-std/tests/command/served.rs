//! A `pdte serve` process, and plain HTTP to it.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::Duration;

use pdte_std::{Card, Client, Value};
use sha2::{Digest, Sha256};

use crate::Folder;

/// Waits for something that another process does, for a minute at most.
#[track_caller]
pub fn until<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let attempt = |_| {
        found().or_else(|| {
            std::thread::sleep(Duration::from_millis(5));
            None
        })
    };
    (0..12_000).find_map(attempt).expect("it never happened")
}

/// A process that is killed when the test ends.
pub struct Process(pub Child);

impl Process {
    pub fn terminate(&self) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -TERM {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

pub struct Served {
    pub process: Process,
    pub address: Address,
    log: PathBuf,
}

impl Served {
    /// Serves the example tree on a free port.
    pub fn start(folder: &Folder, flags: &str) -> Self {
        let log = tempfile::NamedTempFile::new_in(folder.path("")).unwrap().keep().unwrap().1;
        let mut command =
            folder.command(&format!("serve tree.json --features 4 --listen 127.0.0.1:0 {flags}"));
        let process = Process(command.stderr(File::create(&log).unwrap()).spawn().unwrap());
        let address = until(|| {
            Some(std::fs::read_to_string(&log).ok()?.split_once("http://")?.1.split_once(' ')?.0.to_owned())
        });
        Self { process, address: Address(address), log }
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    /// Waits until this many more requests would fit the queue.
    pub fn until_free(&self, places: usize) {
        until(|| {
            self.address
                .send("GET /metrics", &[])
                .text()
                .contains(&format!("pdte_queue_free {places}\n"))
                .then_some(())
        });
    }
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut bytes = Vec::new();
        drop(stream.read_to_end(&mut bytes));
        let end = bytes.windows(4).position(|window| window == b"\r\n\r\n").expect("a reply");
        let head = String::from_utf8_lossy(&bytes[..end]).to_lowercase();
        Self { status: head[9..12].parse().unwrap(), head, body: bytes.split_off(end + 4) }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }
}

pub struct Address(pub String);

impl Address {
    /// Starts a request such as `GET /health` with a body of `length`, and sends `part` of it.
    pub fn begin(&self, request: &str, length: usize, part: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.0).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        write!(
            stream,
            "{request} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n"
        )
        .unwrap();
        stream.write_all(part).unwrap();
        stream
    }

    pub fn send(&self, request: &str, body: &[u8]) -> Reply {
        Reply::read(self.begin(request, body.len(), body))
    }
}

/// A client of the example tree, with its messages.
pub struct Visitor {
    pub client: Client,
    pub keys: Vec<u8>,
    pub query: Vec<u8>,
    pub hash: String,
}

impl Visitor {
    pub fn new(address: &Address) -> Self {
        Self::with(Card::from_bytes(&address.send("GET /v1/card", &[]).body).unwrap())
    }

    pub fn with(card: Card) -> Self {
        let client = Client::generate(card);
        let (keys, query) =
            (client.keys().unwrap(), client.encrypt(&[0u64, 0, 256, 4096].map(Value::from)).unwrap());
        Self { hash: format!("{:x}", Sha256::digest(&keys)), client, keys, query }
    }

    pub fn put(&self) -> String {
        format!("PUT /v1/keys/{}", self.hash)
    }

    pub fn post(&self) -> String {
        format!("POST /v1/keys/{}/query", self.hash)
    }

    pub fn upload(&self, address: &Address) -> u16 {
        address.send(&self.put(), &self.keys).status
    }

    /// The status of a reply to the query. An answer has to be right.
    pub fn judge(&self, reply: &Reply) -> u16 {
        assert!(reply.status != 200 || self.client.decrypt(&reply.body).unwrap()[0].integers() == [20]);
        reply.status
    }

    pub fn ask(&self, address: &Address) -> u16 {
        self.judge(&address.send(&self.post(), &self.query))
    }
}
