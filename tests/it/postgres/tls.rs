//! What each `sslmode` accepts.

use super::server::{Server, Variables};

/// Two authorities. `ours` has signed for the server, which is called `db.test`, and for the role `holder`.
const CERTIFICATES: &str = "
    make() { name=$1; shift; openssl req -x509 -newkey rsa:2048 -nodes -keyout $name.key -out $name.crt \"$@\"; }
    make ours -subj /CN=ours
    make theirs -subj /CN=theirs
    make data/server -subj /CN=db.test -CA ours.crt -CAkey ours.key
    make holder -subj /CN=holder -CA ours.crt -CAkey ours.key
    chown --reference=data data/server.key
    mkdir .postgresql";

const ACCESS: &str = "hostssl all holder 127.0.0.1/32 cert
hostnossl all plain 127.0.0.1/32 trust
host all analyst 127.0.0.1/32 scram-sha-256
";

const ENCRYPTED: Option<bool> = Some(true);
const PLAIN: Option<bool> = Some(false);
const REFUSED: Option<bool> = None;

/// A server that offers TLS 1.2.
struct Secured(Server);

impl Secured {
    fn start() -> Self {
        let configure = |server: &Server| {
            server.shell(CERTIFICATES);
            server.folder.write("data/pg_hba.conf", ACCESS);
            "-c ssl=on -c ssl_ca_file=../ours.crt -c ssl_max_protocol_version=TLSv1.2".to_owned()
        };
        let setup = "CREATE VIEW line AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid();
            GRANT SELECT ON line TO PUBLIC; CREATE ROLE holder LOGIN; CREATE ROLE plain LOGIN";
        Self(Server::start_with(configure, setup))
    }

    fn url(&self, parameters: &str) -> String {
        format!("{}?hostaddr=127.0.0.1&{parameters}", self.0.url())
    }

    /// How both sqlmend and psql connect.
    #[track_caller]
    fn outcome(&self, parameters: &str, variables: Variables) -> Option<bool> {
        self.0.agreed(&self.url(parameters), variables, "SELECT * FROM line").map(|ssl| ssl == "t")
    }

    #[track_caller]
    fn assert_outcomes(&self, cases: &[(&str, Option<bool>)]) {
        for (parameters, expected) in cases {
            assert_eq!(self.outcome(parameters, &[]), *expected, "{parameters}");
        }
    }
}

#[test]
fn each_mode_accepts_what_it_does_in_psql() {
    let server = Secured::start();
    server.assert_outcomes(&[
        ("application_name=me@laptop", ENCRYPTED),
        ("user=plain", PLAIN),
        ("sslmode=disable", PLAIN),
        ("sslmode=require", ENCRYPTED),
        ("sslmode=require&user=plain&application_name=me@laptop", REFUSED),
        ("sslmode=require&sslrootcert=theirs.crt", REFUSED),
        ("sslmode=verify-ca", REFUSED),
        ("sslmode=verify-ca&sslrootcert=ours%2Ecrt", ENCRYPTED),
        ("sslmode=verify-ca&sslrootcert=password", REFUSED),
        ("sslmode=verify-full&sslrootcert=ours.crt", REFUSED),
        ("sslmode=verify-full&sslrootcert=ours.crt&host=db.test", ENCRYPTED),
        ("sslmode=verify-full&sslrootcert=ours.crt&host=", REFUSED),
        ("sslmode=require&host=", ENCRYPTED),
        ("sslmode=require&ssl_min_protocol_version=TLSv1.3", REFUSED),
        ("channel_binding=require", ENCRYPTED),
        ("channel_binding=require&sslmode=disable", REFUSED),
    ]);
    assert_eq!(server.outcome("user=plain", &[("PGREQUIRESSL", "1")]), REFUSED);
    assert_eq!(server.outcome("sslmode=require", &[("PGSSLROOTCERT", "theirs.crt")]), REFUSED);
    let mismatch = server.url("sslmode=verify-full&sslrootcert=ours.crt");
    server.0.query_at(&mismatch, "SELECT 1").assert_fails_with(&["mismatch"]);
    let mistyped = server.url("sslmode=require&sslrootcert=our.crt");
    server.0.query_at(&mistyped, "SELECT 1").assert_fails_with(&["root certificate our.crt"]);
}

#[test]
fn the_root_file_at_home_is_used() {
    let server = Secured::start();
    server.0.shell("cp theirs.crt .postgresql/root.crt");
    server.assert_outcomes(&[("sslmode=require", REFUSED), ("sslmode=prefer", PLAIN)]);
    server.0.shell("cp ours.crt .postgresql/root.crt");
    server.assert_outcomes(&[("sslmode=require", ENCRYPTED), ("sslmode=verify-full&host=db.test", ENCRYPTED)]);
    server.0.shell("touch .postgresql/root.crl");
    server.0.query_at(&server.url("sslmode=require"), "SELECT 1").assert_fails_with(&["root.crl", "not supported"]);
}

#[test]
fn the_systems_authorities_count_only_when_asked_for_and_with_the_name() {
    let server = Secured::start();
    let system = [("SSL_CERT_FILE", "ours.crt")];
    assert_eq!(server.outcome("sslmode=verify-ca", &system), REFUSED);
    assert_eq!(server.outcome("sslmode=verify-ca&sslrootcert=theirs.crt", &system), REFUSED);
    // psql knows `system` only from version 16.
    let run = |parameters, variables| server.0.query_with(&server.url(parameters), variables, "SELECT * FROM line");
    assert_eq!(run("sslrootcert=system&host=db.test", &system).json()["rows"][0][0], true);
    run("sslrootcert=system&host=db.test", &[]).assert_fails_with(&["certificate verify failed"]);
    run("sslrootcert=system", &system).assert_fails_with(&["mismatch"]);
    run("sslrootcert=system&sslmode=require", &system).assert_fails_with(&["needs sslmode=verify-full"]);
}

#[test]
fn a_client_certificate_is_presented() {
    let server = Secured::start();
    let named = "user=holder&sslcert=holder.crt&sslkey=holder.key";
    server.assert_outcomes(&[("user=holder", REFUSED), (named, ENCRYPTED)]);
    server.0.shell("cp holder.crt .postgresql/postgresql.crt; cp -p holder.key .postgresql/postgresql.key");
    server.0.shell("chmod 644 holder.key");
    server.assert_outcomes(&[("user=holder", ENCRYPTED), (named, REFUSED)]);
    server.0.query_at(&server.url("user=holder&sslcertmode=disable"), "SELECT 1").assert_fails_with(&["certificate"]);
}
