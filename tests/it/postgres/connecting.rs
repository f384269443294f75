//! The connection string, the environment and the password file.

use std::io::Read;
use std::net::TcpListener;

use super::server::{PASSWORD, Server};
use crate::support::free_port;

const WHO: &str = "CREATE VIEW who AS SELECT current_user::text AS role, current_database()::text AS base,
    current_setting('work_mem') AS memory, current_setting('timezone') AS zone, inet_client_addr() IS NULL AS socket;
    GRANT SELECT ON who TO PUBLIC";

#[test]
fn the_environment_completes_either_form_of_string() {
    let server = Server::start(WHO);
    server.psql("CREATE DATABASE other TEMPLATE postgres");
    let port = server.port.to_string();
    let folder = server.socket_folder();
    let usual = [("PGHOST", "127.0.0.1"), ("PGPORT", &port), ("PGUSER", "analyst"), ("PGDATABASE", "other")];
    let who = |url: &str, more: &[(&str, &str)]| server.agreed(url, &[&usual, more].concat(), "SELECT * FROM who");

    assert_eq!(who("postgresql://", &[]).unwrap(), "analyst|other|4MB|UTC|f");
    assert_eq!(who("postgresql://127.0.0.1/postgres", &[]).unwrap(), "analyst|postgres|4MB|UTC|f");
    assert_eq!(who(r"dbname = postgres options='-c work_mem=5MB'", &[]).unwrap(), "analyst|postgres|5MB|UTC|f");
    let tuned = [("PGOPTIONS", "-c work_mem=6MB"), ("PGTZ", "Asia/Tokyo"), ("PGDATESTYLE", "SQL, DMY")];
    assert_eq!(who("postgresql://", &tuned).unwrap(), "analyst|other|6MB|Asia/Tokyo|f");
    assert_eq!(who("sslmode=require", &[("PGHOST", &folder)]).unwrap(), "analyst|other|4MB|UTC|t");
    let socket_url = format!("postgresql://{}?sslmode=verify-full", folder.replace('/', "%2F"));
    assert_eq!(who(&socket_url, &[]).unwrap(), "analyst|other|4MB|UTC|t");
    let address = [("PGHOST", &*folder), ("PGHOSTADDR", "127.0.0.1")];
    assert_eq!(who("postgresql://", &address).unwrap(), "analyst|other|4MB|UTC|f");
    assert_eq!(who("sslmode=require", &address), None);
    assert!(who(&format!("postgresql://127.0.0.1:{},127.0.0.1:{port}", free_port()), &[]).is_some());
    assert_eq!(who("target_session_attrs=read-only", &[]), None);
    assert_eq!(who("postgresql:///other?sslmode=require&application_name=me@laptop", &[]), None);
}

#[test]
fn the_next_host_is_tried_only_if_one_is_out_of_reach_or_not_ready() {
    let readable = "CREATE VIEW place AS SELECT inet_server_port() AS port; GRANT SELECT ON place TO PUBLIC";
    let (first, second) = (Server::start(readable), Server::start(readable));
    first.psql("CREATE ROLE guest LOGIN PASSWORD 'anothersecret'");
    second.psql(&format!("CREATE ROLE guest LOGIN PASSWORD '{PASSWORD}'"));
    second.psql("CREATE DATABASE other TEMPLATE postgres");
    let reached = |port: u16, more: &str| {
        let url = format!("host=127.0.0.1,localhost port={port},{} user=analyst dbname=postgres {more}", second.port);
        first.agreed(&url, &[], "SELECT * FROM place").map(|port| port.parse::<u16>().unwrap())
    };

    assert_eq!(reached(first.port, ""), Some(first.port));
    assert_eq!(reached(free_port(), "user=guest dbname=other"), Some(second.port));
    assert_eq!(reached(first.port, "user=guest"), None);
    assert_eq!(reached(first.port, "dbname=other"), None);

    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    assert_eq!(reached(silent.local_addr().unwrap().port(), "connect_timeout=3"), Some(second.port));
    let rude = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = rude.local_addr().unwrap().port();
    std::thread::spawn(move || rude.incoming().for_each(|client| _ = client.unwrap().read(&mut [0; 8])));
    assert_eq!(reached(port, ""), None);

    first.psql("ALTER ROLE analyst SET default_transaction_read_only = on");
    assert_eq!(reached(first.port, "target_session_attrs=read-write"), Some(second.port));

    // A standby that takes no queries says that it cannot be connected to yet.
    let as_standby = |server: &Server| {
        server.folder.write("data/standby.signal", "");
        "-c hot_standby=off".to_owned()
    };
    let standby = Server::start_with(as_standby, "");
    assert_eq!(reached(standby.port, ""), Some(second.port));
}

#[test]
fn the_password_file_is_read_if_it_is_private() {
    let server = Server::start(&format!(r"{WHO}; CREATE ROLE odd LOGIN PASSWORD 'a:secret/\'"));
    let port = server.port;
    let lines =
        format!("127.0.0.1:1:*:*:wrongsecret\n*:{port}:postgres:analyst:{PASSWORD}\n*:*:*:odd:a\\:secret/\\\\\n");
    server.folder.write(".pgpass", lines);
    server.shell("chmod 600 .pgpass");
    let none = ("PGPASSWORD", "");
    let role = |url: &str, variables: &[(&str, &str)]| server.agreed(url, variables, "SELECT role FROM who");

    assert_eq!(role(&server.url(), &[none]).unwrap(), "analyst");
    assert_eq!(role(&server.url().replace("analyst", "odd"), &[none]).unwrap(), "odd");
    assert_eq!(role(&server.url(), &[("PGPASSWORD", "wrongsecret")]), None);
    server.shell("mv .pgpass elsewhere");
    assert_eq!(role(&server.url(), &[none]), None);
    assert_eq!(role(&server.url(), &[none, ("PGPASSFILE", "elsewhere")]).unwrap(), "analyst");
    server.shell("chmod 640 elsewhere");
    let exposed = format!("{}?passfile=elsewhere", server.url());
    assert_eq!(role(&exposed, &[none]), None);
    server.query_with(&exposed, &[none], "SELECT 1").assert_fails_with(&["elsewhere was not read", "chmod 600"]);
    assert_eq!(server.query_at(&server.url().replace("analyst", r"odd:a:secret/\"), "SELECT 1").code, 0);
}

#[test]
fn a_safeguard_that_is_not_supported_is_refused_by_name() {
    let server = Server::start(WHO);
    for (keyword, variable, value) in [
        ("sslcrl", "PGSSLCRL", "revoked"),
        ("sslcrldir", "PGSSLCRLDIR", "revoked"),
        ("sslcertmode", "PGSSLCERTMODE", "require"),
        ("require_auth", "PGREQUIREAUTH", "scram-sha-256"),
        ("requirepeer", "PGREQUIREPEER", "postgres"),
        ("gssencmode", "PGGSSENCMODE", "require"),
        ("service", "PGSERVICE", "hr"),
        ("target_session_attrs", "PGTARGETSESSIONATTRS", "standby"),
    ] {
        server.query_at(&format!("{}?{keyword}={value}", server.url()), "SELECT 1").assert_fails_with(&[keyword]);
        server.query_with(&server.url(), &[(variable, value)], "SELECT 1").assert_fails_with(&[keyword, variable]);
    }
    let with = |parameters: &str| server.query_at(&format!("{}?{parameters}", server.url()), "SELECT 1");
    with("sslpassword=secret").assert_fails_with(&["sslpassword"]);
    with("sslmod=require").assert_fails_with(&["did you mean `sslmode`"]);
    with("password=my&42secret42424242=word").assert_fails_with(&["unknown setting"]);
    with("channel_binding=require").assert_fails_with(&["channel binding"]);
}
