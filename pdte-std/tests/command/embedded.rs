//! The library's router, in a service that has routes of its own.

use std::sync::Mutex;

use axum::Router;
use axum::routing::get;
use pdte_std::http::{RouterOptions, router};
use pdte_std::{Model, Server, Settings};

use crate::served::Address;
use crate::{ANSWERS, Folder};

static LOG: Mutex<Vec<String>> = Mutex::new(Vec::new());

#[tokio::test]
async fn the_routes_are_nested_or_merged_and_guard_only_themselves() {
    let mut folder = Folder::with(&["tree.json", "tree.csv"]);
    let (mut settings, mut options) = (Settings::default(), RouterOptions::default());
    settings.features = Some(4);
    options.token = Some("open-sesame".into());
    options.log = |line| LOG.lock().unwrap().push(line.into());
    options.log_requests = true;
    options.read_timeout = std::time::Duration::MAX;
    let server = Server::new(&Model::from_bytes(&folder.read("tree.json")).unwrap(), &settings).unwrap();
    let routes = router(server, &options).await.unwrap();
    let own = Router::new().route("/about", get("ours")).fallback(async || "also ours");
    let service = own.nest("/tenants/{tenant}", routes.clone()).merge(routes);

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = Address(listener.local_addr().unwrap().to_string());
    tokio::spawn(axum::serve(listener, service).into_future());
    let visit = move || {
        let texts = ["GET /about", "GET /other"].map(|request| address.send(request, &[]).text());
        assert_eq!(texts, ["ours", "also ours"]);
        assert_eq!(address.send("GET /tenants/7/health", &[]).status, 200);
        assert_eq!(address.send("GET /tenants/7/v1/card", &[]).status, 401);
        folder.set(&[("PDTE_TOKEN", "open-sesame")]);
        for path in ["/tenants/7", ""] {
            assert_eq!(folder.ok(&format!("query http://{}{path} tree.csv", address.0)), ANSWERS);
        }
    };
    tokio::task::spawn_blocking(visit).await.unwrap();
    let count = |start| LOG.lock().unwrap().iter().filter(|line| line.starts_with(start)).count();
    assert_eq!([count("keys 201"), count("query 200"), count("other")], [1, 10, 0]);
}
