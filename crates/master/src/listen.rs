//! The master's listeners: plain HTTP on loopback, and TLS for whatever crosses a network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::{fs, io};

use emcee_campaign::{Campaign, Pool};
use emcee_protocol::{MasterAddress, StateDir, host_name};
use emcee_store::Ports;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use crate::error::cannot;
use crate::http::Server;
use crate::{Error, folder};

/// After a restart, all the workers come at once. The kernel may allow fewer.
const BACKLOG: u32 = 1 << 14;
const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

pub(crate) struct Listeners {
    plain: TcpListener,
    tls: Option<(TcpListener, TlsAcceptor)>,
    pub(crate) address: MasterAddress,
    pub(crate) ports: Ports,
    /// Where this host reaches the TLS listener.
    pub(crate) tls_address: Option<SocketAddr>,
}

impl Listeners {
    /// Binds the ports that the campaign file names, or else those of `last` if they are free.
    pub(crate) fn bind(campaign: &Campaign, state: &StateDir, last: Ports) -> Result<Self, Error> {
        let listen = campaign.server.listen;
        let (plain, at) = bind(
            if listen.ip().is_loopback() { listen } else { (LOOPBACK, 0).into() },
            last.plain,
        )?;
        let mut this = Self {
            plain,
            tls: None,
            address: MasterAddress {
                url: format!("http://{at}"),
                public_url: None,
                host: host_name(),
                pid: std::process::id(),
            },
            ports: last,
            tls_address: None,
        };
        this.ports.plain = at.port();
        let Some((wanted, public_host)) = tls_plan(campaign) else { return Ok(this) };
        let acceptor = acceptor(state, public_host.as_deref())?;
        let (socket, at) = bind(wanted, last.tls)?;
        this.tls = Some((socket, acceptor));
        this.ports.tls = at.port();
        this.tls_address = Some(match at.ip() {
            IpAddr::V4(ip) if ip.is_unspecified() => (LOOPBACK, at.port()).into(),
            IpAddr::V6(ip) if ip.is_unspecified() => (Ipv6Addr::LOCALHOST, at.port()).into(),
            _ => at,
        });
        let port = campaign.server.advertised_port.unwrap_or(at.port());
        this.address.public_url = public_host.map(|host| match host.parse::<IpAddr>() {
            Ok(ip) => format!("https://{}", SocketAddr::new(ip, port)),
            Err(_) => format!("https://{host}:{port}"),
        });
        Ok(this)
    }

    pub(crate) fn serve(self, server: Server) -> JoinSet<()> {
        let tls = self.tls.map(|(socket, acceptor)| (socket, Some(acceptor)));
        let listeners = tls.into_iter().chain([(self.plain, None)]);
        listeners.map(|(socket, tls)| server.clone().serve(socket, tls)).collect()
    }
}

/// Where TLS is served, if the campaign needs it, and the name that other hosts reach it by.
fn tls_plan(campaign: &Campaign) -> Option<(SocketAddr, Option<String>)> {
    let (listen, advertised) = (campaign.server.listen, campaign.server.advertise.clone());
    if !listen.ip().is_loopback() {
        let own_name =
            || if listen.ip().is_unspecified() { host_name() } else { listen.ip().to_string() };
        return Some((listen, Some(advertised.unwrap_or_else(own_name))));
    }
    let connects_directly = |pool: &Pool| match pool {
        Pool::Local(_) => false,
        Pool::Ssh(pool) => !pool.tunnel,
        Pool::Slurm(_) => true,
    };
    let Some(host) =
        advertised.or_else(|| campaign.pools.iter().any(connects_directly).then(host_name))
    else {
        // Tunnels end on this host, so they need no open port.
        let has_ssh = campaign.pools.iter().any(|pool| matches!(pool, Pool::Ssh(_)));
        return has_ssh.then(|| ((LOOPBACK, 0).into(), None));
    };
    let ip = match host.parse::<IpAddr>() {
        Ok(ip) if ip.is_loopback() => ip,
        Ok(IpAddr::V6(_)) => Ipv6Addr::UNSPECIFIED.into(),
        Err(_) if host == "localhost" => LOOPBACK,
        _ => Ipv4Addr::UNSPECIFIED.into(),
    };
    Some(((ip, 0).into(), Some(host)))
}

fn bind(wanted: SocketAddr, last_port: u16) -> Result<(TcpListener, SocketAddr), Error> {
    let last = SocketAddr::new(wanted.ip(), last_port);
    let listen = |at: SocketAddr| {
        let socket = if at.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(at)?;
        let at = socket.local_addr()?;
        Ok((socket.listen(BACKLOG)?, at))
    };
    let bound = listen(if wanted.port() == 0 { last } else { wanted }).or_else(|_| listen(wanted));
    bound.map_err(|source| Error::Io {
        action: format!("listen on {wanted} (`server.listen`)"),
        source,
    })
}

/// Serves the campaign's certificate, which is made once and kept, since workers pin it.
fn acceptor(state: &StateDir, public_host: Option<&str>) -> Result<TlsAcceptor, Error> {
    let (certificate_file, key_file) = (state.certificate(), state.path().join("master.key"));
    let unusable = |error: &dyn std::error::Error| {
        cannot("use", &certificate_file)(io::Error::other(error.to_string()))
    };
    if !certificate_file.exists() || !key_file.exists() {
        // emcee's own workers go by the pin alone. The names are for curl.
        let host = host_name();
        let names = ["localhost", "127.0.0.1", &host]
            .into_iter()
            .chain(public_host)
            .filter(|name| name.is_ascii());
        let made = rcgen::generate_simple_self_signed(names.map(String::from).collect::<Vec<_>>())
            .map_err(|error| unusable(&error))?;
        folder::write(&key_file, made.signing_key.serialize_pem())?;
        folder::write(&certificate_file, made.cert.pem())?;
    }
    let read = |path| fs::read(path).map_err(cannot("read", path));
    let certificate = CertificateDer::from_pem_slice(&read(&certificate_file)?)
        .map_err(|error| unusable(&error))?;
    let key = PrivateKeyDer::from_pem_slice(&read(&key_file)?).map_err(|error| unusable(&error))?;
    let config = ServerConfig::builder_with_provider(emcee_protocol::cryptography().into())
        .with_safe_default_protocol_versions()
        .and_then(|config| config.with_no_client_auth().with_single_cert(vec![certificate], key));
    Ok(Arc::new(config.map_err(|error| unusable(&error))?).into())
}
