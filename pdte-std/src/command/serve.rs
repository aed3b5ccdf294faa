//! `pdte serve`.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::args::Serve;
use super::report::say;
use super::{input, steps};
use crate::Server;
use crate::http::{Listener, RouterOptions};
use crate::options::MEGABYTE;

pub fn run(args: &Serve) -> Result<()> {
    let (mut settings, options) = (args.card.apply(args.engine.settings()), options(args)?);
    options.check_address(args.listen.ip())?;
    let published = args.published.as_deref().map(input::card).transpose()?;
    let model = input::model(&args.model, &mut settings, published.as_ref())?;
    let card = published.map_or_else(|| steps::plan(&model, &settings), Ok)?;
    steps::note_large_messages(&card);
    let prepare = || Server::with_card(&model, card.clone(), &settings).map(Arc::new);
    let listener = Listener::bind(args.listen, &card, &options, prepare)?;
    drop(model);
    listener.stop_on_signals()?;
    say(format_args!("listening on {} with card {}", listener.url(), card.view().id()));
    say(listener.capacity());
    Ok(listener.run(|| say("stopping, once the requests under way are answered"))?)
}

fn options(args: &Serve) -> Result<RouterOptions> {
    let megabytes = |count: u32| u64::from(count) * MEGABYTE;
    Ok(RouterOptions {
        token: input::token(&args.token)?,
        public: args.public,
        allow_origins: args.allow_origin.clone(),
        key_dir: args.key_dir.clone(),
        key_store: args.key_store.clone(),
        key_memory: megabytes(args.key_memory),
        key_disk: megabytes(args.key_disk),
        upload_space: megabytes(args.upload_space),
        work_memory: megabytes(args.work_memory),
        queue: args.queue,
        read_timeout: Duration::from_secs(args.read_timeout.get().into()),
        log_requests: true,
        ..RouterOptions::default()
    })
}
