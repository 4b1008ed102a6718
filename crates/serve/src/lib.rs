//! Offers a [surface](emcee_surface) to other tools, by version 1.0 of UM-Bridge's protocol.
//!
//! The surface is the model `forward`. Its one input vector has the numeric inputs, and a request's
//! `config` names a value for each categorical one. Each output's mean is an output vector.

mod forward;
mod refusal;
mod routes;

use std::io;
use std::net::SocketAddr;

use emcee_surface::Surface;
use tokio::net::TcpListener;

use crate::forward::Forward;

/// A server that listens. [`run`](Self::run) has it answer.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    secret: String,
}

impl Server {
    /// Listens at `address`, with a new secret.
    pub async fn bind(address: SocketAddr) -> io::Result<Self> {
        let listener = TcpListener::bind(address).await?;
        let secret = format!("{:032x}", rand::random::<u128>());
        Ok(Self { address: listener.local_addr()?, listener, secret })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What a request must have as the first part of its path, or else as its bearer token.
    pub fn secret(&self) -> &str {
        &self.secret
    }

    /// Answers for the fitted outputs of `surface`, for as long as it is polled.
    pub async fn run(self, surface: Surface) -> io::Result<()> {
        axum::serve(self.listener, routes::router(Forward::new(surface), self.secret)).await
    }
}
