//! The routes on a socket of their own, for the command and the Python package.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::runtime::{self, Runtime};
use tokio::sync::{Semaphore, watch};

use super::guard::Guard;
use super::options::RouterOptions;
use super::routes;
use super::state::Service;
use super::store::Store;
use crate::words::{count, size};
use crate::{Card, Error, Server};

/// Further connections wait in the kernel's backlog.
const MOST_CONNECTIONS: usize = 512;
/// How long a stop waits for the requests under way.
const GRACE: Duration = Duration::from_secs(120);

/// A server that has its address, and answers once it runs.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    router: Router,
    service: Arc<Service>,
    stop: Stop,
    /// Its one thread moves the bytes, and the workers do the rest.
    runtime: Runtime,
}

/// Asks a listener to stop: the first time once the requests under way are answered, and then at once.
#[derive(Clone)]
pub struct Stop(watch::Sender<usize>);

impl Stop {
    /// Asks once more.
    pub fn ask(&self) {
        self.0.send_modify(|times| *times += 1);
    }

    async fn asked(&self, times: usize) {
        drop(self.0.subscribe().wait_for(|&asked| asked >= times).await);
    }
}

impl Listener {
    /// Checks the options, and only then has the card's server prepared, which may take long.
    pub fn bind(
        address: SocketAddr,
        card: &Card,
        options: &RouterOptions,
        prepare: impl FnOnce() -> Result<Arc<Server>, Error>,
    ) -> Result<Self, Error> {
        options.check_address(address.ip())?;
        let cannot = |error| Error::serve(format!("cannot listen on {address}: {error}"));
        let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(cannot)?;
        let (guard, store) = (Guard::new(options)?, runtime.block_on(Store::open(card, options))?);
        let service = Service::new(prepare()?, store, options)?;
        let router = guard.over_routes(routes::router(&service).merge(routes::others()), service.clone());
        let socket = runtime.block_on(TcpListener::bind(address)).map_err(cannot)?;
        let address = socket.local_addr().map_err(cannot)?;
        Ok(Self { socket, address, router, service, stop: Stop(watch::Sender::new(0)), runtime })
    }

    /// Where it listens.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// How many queries it evaluates at once, and in how much memory.
    pub fn capacity(&self) -> String {
        let (requests, each) =
            (count(self.service.side_by_side, "request"), self.service.server.working_bytes());
        format!("answering up to {requests} at once, in at most {} each", size(each))
    }

    /// What stops it.
    pub fn stop(&self) -> Stop {
        self.stop.clone()
    }

    /// From now on SIGTERM and Ctrl-C ask it to stop.
    pub fn stop_on_signals(&self) -> std::io::Result<()> {
        let _entered = self.runtime.enter();
        #[cfg(unix)]
        let signals = {
            use tokio::signal::unix::{SignalKind, signal};
            [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]
        };
        #[cfg(windows)]
        let signals = [tokio::signal::windows::ctrl_c()?];
        for mut signal in signals {
            let stop = self.stop();
            tokio::spawn(async move {
                while signal.recv().await.is_some() {
                    stop.ask();
                }
            });
        }
        Ok(())
    }

    /// Answers until it is stopped. `on_stop` hears when it takes no more connections.
    pub fn run(self, on_stop: impl FnOnce()) -> Result<(), Error> {
        let Self { socket, router, service, stop, runtime, .. } = self;
        let cut_short = |how: &str| Err(Error::serve(format!("stopped {how}, with requests under way")));
        runtime.block_on(async {
            let connections = accept(socket, router, &service, stop.asked(1)).await;
            on_stop();
            tokio::select! {
                () = connections.shutdown() => Ok(()),
                () = stop.asked(2) => cut_short("by a second signal"),
                () = tokio::time::sleep(GRACE) => cut_short(&format!("after {} seconds", GRACE.as_secs())),
            }
        })
    }
}

/// Takes connections until it is stopped, and gives those that are open then.
async fn accept(
    socket: TcpListener,
    router: Router,
    service: &Service,
    stop: impl Future<Output = ()>,
) -> GracefulShutdown {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(service.admission.longest_pause)
        .max_buf_size(64 << 10)
        .half_close(true);
    let (mut stop, open, room) =
        (pin!(stop), GracefulShutdown::new(), Arc::new(Semaphore::new(MOST_CONNECTIONS)));
    loop {
        let next = async { (room.clone().acquire_owned().await, socket.accept().await) };
        let (permit, accepted) = tokio::select! {
            () = &mut stop => return open,
            next = next => next,
        };
        match accepted {
            Ok((stream, _)) => {
                drop(stream.set_nodelay(true));
                let routes = TowerToHyperService::new(router.clone());
                let connection = open.watch(http.serve_connection(TokioIo::new(stream), routes));
                tokio::spawn(async { drop((connection.await, permit)) });
            }
            Err(error) => {
                (service.log)(&format!("cannot accept a connection: {error}"));
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
