//! The route that gives a copy of the database.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use tokio_util::io::ReaderStream;
use utoipa_axum::routes;

use super::{Api, ApiError, Routes};
use crate::Error;
use crate::error::cannot;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(database))
}

/// The SQLite database, as it is at one moment.
#[utoipa::path(get, path = "/database", responses((status = OK, content_type = "application/octet-stream")))]
async fn database(State(api): State<Arc<Api>>) -> Result<Body, ApiError> {
    let folder = api.store.folder();
    let copy = async {
        let draft = tempfile::NamedTempFile::new_in(folder).map_err(cannot("write in", folder))?;
        api.store.copy_to(draft.path()).await?;
        Ok::<_, Error>(tokio::fs::File::from_std(draft.into_file()))
    };
    Ok(Body::from_stream(ReaderStream::with_capacity(copy.await?, 1 << 16)))
}
