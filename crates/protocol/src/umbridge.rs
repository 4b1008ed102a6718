//! A simulator that is a model behind UM-Bridge's protocol.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Builtin, Values};

/// A UM-Bridge model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[serde(default)]
pub struct UmBridge {
    /// Its server's address.
    pub url: String,
    /// Its name. Without one, the server must have only one model.
    pub model: Option<String>,
    /// The inputs that fill its input vectors, in order. The others join `config`.
    pub vector: Vec<String>,
    /// Sent with every request.
    #[schema(value_type = Object)]
    pub config: Values,
    /// For each output that is a curve, the abscissae of its values.
    pub grids: IndexMap<String, Vec<f64>>,
}

impl UmBridge {
    /// The program of such a simulator. Like a test problem it is built into the worker, and has no folder.
    pub fn program() -> Builtin {
        Builtin { builtin: "umbridge".into(), noise: 0.0, delay: (0.0, 0.0), cost: None, seed: 0 }
    }

    /// The server's address without its path, which may be a secret.
    pub fn server(&self) -> &str {
        self.url.match_indices('/').nth(2).map_or(&self.url, |(path, _)| &self.url[..path])
    }
}
