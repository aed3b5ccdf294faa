//! `pdte serve`: the HTTP server. `docs/serving.md` has its routes.

mod body;
mod metrics;
mod refusal;
mod routes;
pub mod store;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use routes::Service;
use store::{Hash, Store};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::Server;
use crate::command::args::{MEGABYTE, Serve};
use crate::command::report::{note, say};
use crate::command::{input, steps};

/// Further connections wait in the kernel's backlog.
const MOST_CONNECTIONS: usize = 512;
/// How long a stop waits for the requests under way.
const GRACE: Duration = Duration::from_secs(120);

pub fn run(args: &Serve) -> Result<()> {
    let (settings, token) = (args.card.apply(args.engine.settings()), input::token(&args.token)?);
    let published = args.published.as_deref().map(input::card).transpose()?;
    let model = input::model(&args.model, &settings, published.as_ref())?;
    let card = published.map_or_else(|| steps::plan(&model, &settings), Ok)?;
    steps::note_large_messages(&card);
    let megabytes = |count: u32| u64::from(count) * MEGABYTE;
    let store = Store::new(
        args.key_dir.clone(),
        card.view().key_bytes(),
        megabytes(args.key_memory),
        megabytes(args.key_disk),
    )?;
    if token.is_none() && !args.listen.ip().is_loopback() {
        note("anyone who reaches this address may query the model. --token-file or PDTE_TOKEN sets a token");
    }
    let service = Service {
        server: Server::with_card(&model, card, &settings)?,
        store,
        token: token.map(|token| Hash::of(token.as_bytes())),
        places: Arc::new(Semaphore::new(usize::from(args.queue) + 1)),
        read_timeout: Duration::from_secs(args.read_timeout.get().into()),
        metrics: metrics::Metrics::new(),
    };
    // One thread moves bytes. One more takes the admitted requests in turn, each with all the cores.
    let runtime =
        tokio::runtime::Builder::new_current_thread().max_blocking_threads(1).enable_all().build()?;
    runtime.block_on(listen(args, service))
}

async fn listen(args: &Serve, service: Service) -> Result<()> {
    let listener =
        TcpListener::bind(args.listen).await.with_context(|| format!("cannot listen on {}", args.listen))?;
    let mut stop = std::pin::pin!(stop_signal()?);
    say(format_args!(
        "listening on http://{} with card {}",
        listener.local_addr()?,
        service.server.card().view().id()
    ));

    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(service.read_timeout)
        .max_buf_size(64 << 10)
        .half_close(true);
    let (router, graceful) = (routes::router(service), GracefulShutdown::new());
    let connections = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    loop {
        let accept = async { (connections.clone().acquire_owned().await, listener.accept().await) };
        tokio::select! {
            () = &mut stop => break,
            (permit, accepted) = accept => match accepted {
                Ok((stream, _)) => {
                    drop(stream.set_nodelay(true));
                    let connection = graceful.watch(http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone())));
                    tokio::spawn(async { drop((connection.await, permit)) });
                }
                Err(error) => {
                    say(format_args!("cannot accept a connection: {error}"));
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop(listener);
    say("stopping, once the requests under way are answered");
    tokio::select! {
        () = graceful.shutdown() => Ok(()),
        () = stop_signal()? => anyhow::bail!("stopped by a second signal, with requests under way"),
        () = tokio::time::sleep(GRACE) => anyhow::bail!("stopped after {} seconds, with requests under way", GRACE.as_secs()),
    }
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
