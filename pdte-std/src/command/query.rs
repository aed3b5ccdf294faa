//! `pdte query`: the HTTP client.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rand::{Rng, TryRngCore};
use ureq::http::{Method, Request, StatusCode, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};

use super::args::Query;
use super::origin::Origin;
use super::report::{Table, note, progress};
use super::serve::store::Hash;
use super::{input, secret, steps};
use crate::words::size;
use crate::{Card, Columns, Secret};

const MOST_CARD_BYTES: u64 = 64 << 20;
/// How often a broken connection or a proxy's error is tried again, as when a replica restarts.
const RETRIES: u32 = 4;

struct Remote {
    agent: ureq::Agent,
    url: String,
    token: Option<String>,
    timeout: Duration,
}

pub fn run(args: &Query) -> Result<()> {
    let own: Origin = args.url.parse().map_err(|cause| anyhow!("{}: {cause}", args.url))?;
    let origin = (!args.unbound).then(|| args.origin.as_ref().unwrap_or(&own));
    let remote = Remote::new(args)?;
    let card = remote.expect(Method::GET, "/v1/card", &[], MOST_CARD_BYTES)?;
    let card = Card::from_bytes(&card).with_context(|| format!("the card from {}", remote.url))?;
    let mut table = Table::new(&card, args.proba)?;
    let rows = input::rows(&args.rows.path, &args.rows.options, Columns::from(&card))?;

    let client = steps::client(card.clone(), &secret(args.secret.as_deref())?, origin)
        .with_message_limit(args.limit.bytes());
    let (card, keys, bar) = (card.view(), client.keys()?, progress(rows.count(), "rows"));
    let keys_path = format!("/v1/keys/{}", Hash::of(&keys));
    for values in rows.values().chunks(rows.features() * client.batch()?) {
        let (query, count) = (client.encrypt(values)?, values.len() / rows.features());
        let post =
            || remote.send(Method::POST, &format!("{keys_path}/query"), &query, card.response_bytes(count));
        let mut reply = post()?;
        // Replicas that share no folder may each need the keys.
        for _ in 0..RETRIES {
            if reply.0 == StatusCode::NOT_FOUND {
                bar.suspend(|| note(format_args!("uploading keys, {}", size(keys.len() as u64))));
                remote.expect(Method::PUT, &keys_path, &keys, 0).context(
                    "uploading keys, which --unbound spares if `pdte keygen` made the server's without --origin",
                )?;
                reply = post()?;
            }
        }
        let predictions = client.decrypt(&remote.body(reply)?).context("the server's response")?;
        ensure!(predictions.len() == count, "the server answered {} of {count} rows", predictions.len());
        bar.suspend(|| table.print(&predictions))?;
        bar.inc(count as u64);
    }
    Ok(())
}

/// The secret at a path, which is made if it is not there.
fn secret(path: Option<&Path>) -> Result<Secret> {
    let path = path.map_or_else(default_secret, |path| Ok(path.into()))?;
    if !path.exists() {
        match secret::write(&path, &Secret::generate(&mut rand::rngs::OsRng.unwrap_err()), false) {
            Ok(()) => note(format_args!("made a new secret in {}", path.display())),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            Err(error) => return Err(error).with_context(|| path.display().to_string()),
        }
    }
    input::secret(&path)
}

fn default_secret() -> Result<PathBuf> {
    let named = ["XDG_DATA_HOME", "LOCALAPPDATA"]
        .into_iter()
        .filter_map(env::var_os)
        .map(PathBuf::from)
        .find(|path| path.is_absolute());
    let data = named.or_else(|| Some(env::home_dir()?.join(".local/share")));
    let folder = data.context("there is no home folder to keep a secret in: give --secret")?.join("pdte");
    fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;
    Ok(folder.join("secret"))
}

impl Remote {
    fn new(args: &Query) -> Result<Self> {
        let url = args.url.trim_end_matches('/').to_owned();
        let roots = args
            .ca_cert
            .as_ref()
            .map_or(Ok(RootCerts::PlatformVerifier), |path| input::parse(path, certificates))?;
        let timeout = Duration::from_secs(args.timeout.get().into());
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(Duration::from_secs(30)))
            .timeout_global(Some(timeout))
            .tls_config(TlsConfig::builder().root_certs(roots).build());
        Ok(Self { agent: config.build().into(), url, token: input::token(&args.token)?, timeout })
    }

    fn expect(&self, method: Method, path: &str, body: &[u8], most: u64) -> Result<Vec<u8>> {
        self.body(self.send(method, path, body, most)?)
    }

    fn body(&self, (status, body): (StatusCode, Vec<u8>)) -> Result<Vec<u8>> {
        if !status.is_success() {
            let cause: String =
                String::from_utf8_lossy(&body).chars().filter(|c| !c.is_control()).take(300).collect();
            bail!("{} answered {status}: {cause}", self.url);
        }
        Ok(body)
    }

    /// Sends a request until it gets an answer other than "busy". Every route is safe to repeat.
    fn send(&self, method: Method, path: &str, body: &[u8], most: u64) -> Result<(StatusCode, Vec<u8>)> {
        let (start, mut failures) = (Instant::now(), 0);
        loop {
            let outcome = self.send_once(&method, path, body, most);
            let wait = match &outcome {
                Ok((StatusCode::SERVICE_UNAVAILABLE, Some(seconds), _)) => {
                    Duration::from_secs((*seconds).clamp(1, 60))
                }
                Ok((
                    StatusCode::BAD_GATEWAY | StatusCode::SERVICE_UNAVAILABLE | StatusCode::GATEWAY_TIMEOUT,
                    ..,
                ))
                | Err(ureq::Error::Io(_) | ureq::Error::ConnectionFailed)
                    if failures < RETRIES =>
                {
                    failures += 1;
                    Duration::from_millis(50 << failures)
                }
                _ => Duration::MAX,
            };
            if wait >= self.timeout.saturating_sub(start.elapsed()) {
                // As text, so that a broken connection is not taken for a closed standard output.
                let (status, _, body) = outcome.map_err(|error| anyhow!("{}: {error}", self.url))?;
                return Ok((status, body));
            }
            thread::sleep(wait.mul_f64(rand::rng().random_range(1.0..1.5)));
        }
    }

    /// The status, any Retry-After, and the body.
    fn send_once(
        &self,
        method: &Method,
        path: &str,
        body: &[u8],
        most: u64,
    ) -> Result<(StatusCode, Option<u64>, Vec<u8>), ureq::Error> {
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        if let Some(token) = &self.token {
            request = request.header(header::AUTHORIZATION, format!("Bearer {token}"));
        }
        let mut response = match body {
            [] => self.agent.run(request.body(())?)?,
            _ => self
                .agent
                .run(request.header(header::CONTENT_TYPE, "application/octet-stream").body(body)?)?,
        };
        let retry =
            response.headers().get(header::RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        // An error's text may be longer than the answer would have been.
        let body = response.body_mut().with_config().limit(most + (64 << 10)).read_to_vec()?;
        Ok((response.status(), retry, body))
    }
}

fn certificates(pem: &[u8]) -> Result<RootCerts> {
    let items = parse_pem(pem).collect::<Result<Vec<_>, _>>()?.into_iter();
    let certificates: Vec<_> = items
        .filter_map(|item| if let PemItem::Certificate(found) = item { Some(found) } else { None })
        .collect();
    ensure!(!certificates.is_empty(), "it holds no PEM certificate");
    Ok(RootCerts::new_with_certs(&certificates))
}
