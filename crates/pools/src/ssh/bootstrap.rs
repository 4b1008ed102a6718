//! The script that turns a login on a host into a worker.
//!
//! It all goes through one connection's standard input: the script, then whatever the script asks
//! for on its standard output. So no secret is in an argument list, and the login shell, which may
//! be csh, parses only [`LOADER`].

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::net::SocketAddr;

use emcee_campaign::SshPool;
use emcee_protocol::MasterAddress;
use tokio::fs;

use crate::script::{self, quote};
use crate::{Context, Site};

/// Reads a length and a script of that length, and runs it; in bash if possible, for `source`.
pub(super) const LOADER: &str =
    r#"sh -c 'read -r n; s=$(head -c "$n"); exec "$(command -v bash || echo sh)" -c "$s"'"#;

pub(super) const LOGGED_IN: &str = "emcee: logged in";
pub(super) const WANTS_BINARY: &str = "emcee: send the binary";
pub(super) const WANTS_TOKEN: &str = "emcee: send the token";
pub(super) const STARTED: &str = "emcee: started";

/// What every host is sent.
pub(super) struct Parcel {
    pub(super) binary: Vec<u8>,
    pub(super) token: String,
    /// Where tunnels lead.
    pub(super) listener: SocketAddr,
    /// Where workers without one go.
    public_url: Option<String>,
    /// Tells builds of one version apart.
    fingerprint: u64,
    certificate: String,
}

impl Parcel {
    pub(super) async fn pack(site: &Site) -> io::Result<Self> {
        let binary = fs::read(&site.executable).await?;
        let mut hasher = DefaultHasher::new();
        binary.hash(&mut hasher);
        Ok(Self {
            binary,
            fingerprint: hasher.finish(),
            token: fs::read_to_string(site.state.worker_token()).await?.trim().to_owned() + "\n",
            certificate: fs::read_to_string(site.state.certificate()).await?,
            public_url: site.state.address().ok().and_then(|address| address.public_url),
            listener: site
                .tls_address
                .ok_or_else(|| io::Error::other("there is no TLS listener"))?,
        })
    }

    /// The script for a worker whose tunnel opens at `port`, as [`LOADER`] reads it.
    ///
    /// The worker's folder is laid out as a state folder. So a worker that has lost its connection
    /// finds the next one's port there, and its runs go on. The tunnel carries TLS, since another
    /// user of the host could take a port that has closed. Hosts may share a home, so a binary that
    /// one of them has put there is never replaced: on NFS that would crash the workers that run it.
    pub(super) fn script(
        &self,
        context: &Context,
        pool: &SshPool,
        worker: &str,
        port: u16,
    ) -> String {
        let (site, levels) = (&context.site, context.level_words());
        let url = self
            .public_url
            .clone()
            .filter(|_| !pool.tunnel)
            .unwrap_or_else(|| format!("https://127.0.0.1:{port}"));
        let address =
            MasterAddress { url: url.clone(), public_url: Some(url), host: String::new(), pid: 0 };
        let address = quote(&serde_json::json!(address).to_string());
        let (version, size) = (env!("CARGO_PKG_VERSION"), self.binary.len());
        let (fingerprint, certificate) = (self.fingerprint, quote(&self.certificate));
        let (dir, setup) = (quote(&pool.dir), script::setup(&pool.setup));
        let own = quote(&format!("{}/{}", site.campaign_id, worker.replace('/', "_")));
        let (name, slots) = (quote(worker), pool.workers);
        let stage = if pool.stage { "--stage" } else { "" };
        let script = format!(
            r#"echo; echo '{LOGGED_IN}'
cd && mkdir -p -- {dir} && emcee_dir=$(cd -- {dir} && pwd) || exit
emcee_home=$emcee_dir/{own}
{setup}
(umask 077 && mkdir -p "$emcee_home" "$emcee_dir/bin") || exit
emcee=$emcee_dir/bin/emcee-{version}-{fingerprint:016x}
if [ "$(emcee --version 2>/dev/null </dev/null)" = 'emcee {version}' ]; then
    emcee=emcee
elif [ ! -f "$emcee" ]; then
    draft=$emcee_home/emcee.$$
    echo; echo '{WANTS_BINARY}'
    head -c {size} >"$draft" && [ "$(wc -c <"$draft")" -eq {size} ] && chmod 700 "$draft" &&
        {{ ln "$draft" "$emcee" 2>/dev/null || [ -f "$emcee" ] || mv "$draft" "$emcee"; }}
    rm -f "$draft"
    [ -f "$emcee" ] || {{ echo "cannot copy emcee to $emcee" >&2; exit 1; }}
fi
[ "$emcee" = emcee ] || [ -x "$emcee" ] || {{
    echo "no program may run from $emcee_dir, which seems to be mounted noexec; set the pool's dir to another folder" >&2
    exit 1
}}
"$emcee" --version >/dev/null </dev/null || {{
    echo "the master's emcee cannot run on this $(uname -sm) host; build emcee {version} for it, and put it on the PATH there" >&2
    exit 1
}}
put() {{ (umask 077 && printf '%s\n' "$2" >"$emcee_home/$1.$$") && mv "$emcee_home/$1.$$" "$emcee_home/$1"; }}
echo; echo '{WANTS_TOKEN}'
(read -r emcee_token && put worker.token "$emcee_token") && put master.crt {certificate} && put master.json {address} || exit
echo '{STARTED}'
"$emcee" worker --attached --state "$emcee_home" --name={name} --slots {slots}{levels} {stage} >/dev/null 2>>"$emcee_home/worker.log" ||
    {{ echo "the worker ended with code $?: $(tail -n 1 "$emcee_home/worker.log")" >&2; exit 1; }}
"#
        );
        format!("{}\n{script}", script.len())
    }
}
