//! The page's static files. They say nothing of the campaign, and need no token.

use axum::Router;
use axum::http::header::{self, HeaderName};
use axum::routing::{MethodRouter, get};
use emcee_dashboard::page::{INDEX, MODULES, PLOTLY_GZIP, STYLE};

/// Plotly sets styles inline, and draws a heat map as a `data:` image.
const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; \
                      style-src 'self' 'unsafe-inline'; img-src data: blob:; base-uri 'none'; \
                      form-action 'none'; frame-ancestors 'none'";
const SCRIPT: &str = "text/javascript; charset=utf-8";

pub(super) fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let text =
        |kind, text: &'static str| file(kind, (header::CACHE_CONTROL, "no-cache"), text.as_bytes());
    let router = Router::new()
        .route("/", text("text/html; charset=utf-8", INDEX))
        .route("/web/style.css", text("text/css; charset=utf-8", STYLE))
        .route("/web/plotly.js", file(SCRIPT, (header::CONTENT_ENCODING, "gzip"), PLOTLY_GZIP));
    MODULES.iter().fold(router, |router, (name, source)| {
        router.route(&format!("/web/{name}"), text(SCRIPT, source))
    })
}

fn file<S: Clone + Send + Sync + 'static>(
    kind: &'static str,
    own_header: (HeaderName, &'static str),
    content: &'static [u8],
) -> MethodRouter<S> {
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        own_header,
    ];
    get(async move || (headers, content))
}
